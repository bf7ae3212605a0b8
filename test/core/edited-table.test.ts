import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MemoryStorage } from '../../src/hal/sim/storage.ts';
import { row } from '../../src/profiles/builders.ts';
import { Rig, testProfile } from '../support/rig.ts';

const stored = true;
const LIMIT = { scale: 0.1, unit: 'm', max: 3000, preset: 20, stored };
const MODES = { 0: 'Off', 1: 'Heat', 2: 'Cool' };
const ROWS = [
  row(0, 'Limit', LIMIT),
  row(1, 'Mode', { choices: MODES, stored }),
  row(2, 'Total', { type: 'u32', stored }),
  row(4, 'Day', { stored }),
  row(5, 'Night', { stored }),
];
const WORDS = [1800, 1, 1, 2, 7, 8];
const profile = (rows) => testProfile({ rows, saveOn: 'write' });
const changed = (index, details) => ROWS.with(index, { ...ROWS[index], ...details });

function afterEdit(rows) {
  const rig = new Rig(profile(ROWS));
  rig.write(0, ...WORDS);
  return Object.assign(new Rig(profile(rows), { storage: rig.storage }), { before: rig.storage.slots[0] });
}

test.each([
  ['a lowered maximum', changed(0, { max: 600 }), WORDS.with(0, 20)],
  ['another scale', changed(0, { scale: 1 }), WORDS.with(0, 20)],
  ['another offset', changed(0, { offset: 4 }), WORDS.with(0, 20)],
  ['another unit', changed(0, { unit: 'ft' }), WORDS.with(0, 20)],
  ['another sign', changed(0, { type: 'i16' }), WORDS.with(0, 20)],
  ['choices in another order', changed(1, { choices: { 0: 'Off', 1: 'Cool', 2: 'Heat' } }), WORDS.with(1, 0)],
  ['another word order', changed(2, { wordOrder: 'low-first' }), [1800, 1, 0, 0, 7, 8]],
  ['a 32-bit value out of range', changed(2, { max: 70 }), [1800, 1, 0, 0, 7, 8]],
  [
    'rows that changed places',
    changed(3, { name: 'Night' }).with(4, { ...ROWS[4], name: 'Day' }),
    [1800, 1, 1, 2, 0, 0],
  ],
  ['a row that is no longer stored', changed(3, { stored: false }), WORDS.with(4, 0)],
])('after %s, that value takes its preset and the old record is kept', (_name, rows, words) => {
  const rig = afterEdit(rows);
  expect([rig.read(0, 6), rig.storage.kept]).toEqual([words, [rig.before]]);
  expect(rig.reboot().unit.store.misfits).toBeUndefined();
});

test.each([
  ['a wider range and a new preset', changed(0, { max: 9000, preset: 5 })],
  ['a note, and capitals', changed(0, { note: 'Why', name: 'LIMIT' })],
  ['a further choice', changed(1, { choices: { ...MODES, 3: 'Fan' } })],
  ['a further row', [...ROWS, row(9, 'New', { stored })]],
])('%s changes no value, and is not remarked on', (_name, rows) => {
  const rig = afterEdit(rows);
  expect([rig.read(0, 6), rig.unit.store.misfits]).toEqual([WORDS, undefined]);
});

test('a new name keeps the value, and is remarked on', () => {
  const rig = afterEdit(changed(0, { name: 'High Limit' }));
  expect([rig.read(0, 6), rig.unit.store.misfits.renamed]).toEqual([WORDS, [0]]);
});

test('where no copy can be kept, the record stays, and undoing the edit brings its values back', () => {
  const rig = new Rig(profile(ROWS));
  rig.write(0, ...WORDS);
  rig.storage.keep = () => '';
  expect(new Rig(profile(changed(0, { scale: 1 })), { storage: rig.storage }).read(0)).toEqual([20]);
  expect(rig.reboot().read(0)).toEqual([1800]);
});

function fixture(name) {
  const storage = new MemoryStorage();
  storage.slots[0] = readFileSync(new URL(`../fixtures/${name}`, import.meta.url));
  return storage;
}

test.each([1, 2])('a record of format %i opens whole, and a later edit is noticed', (version) => {
  const storage = fixture(`record-v${version}.user.bin`);
  const rig = new Rig(profile(ROWS), { storage });
  expect([rig.read(0, 6), rig.unit.store.misfits]).toEqual([WORDS, undefined]);
  expect(new Rig(profile(changed(0, { scale: 1 })), { storage }).read(0, 2)).toEqual([20, 1]);
});

test('a record of format 1 is checked against the ranges', () => {
  const storage = fixture('record-v1.user.bin');
  expect(new Rig(profile(changed(0, { max: 600 })), { storage }).read(0, 2)).toEqual([20, 1]);
});
