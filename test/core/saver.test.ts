import { expect, test } from 'vitest';
import { MemoryStorage } from '../../src/hal/sim/storage.ts';
import { row } from '../../src/profiles/builders.ts';
import { Rig, testProfile } from '../support/rig.ts';

const rows = [row(0, 'Beat', { stored: true }), row(1, 'Limit', { stored: true })];

/** A unit whose master counts up in register 0. */
function beating(periodMs, seconds, saveOn = 'change') {
  const storage = new (class extends MemoryStorage {
    count = 0;
    write(...args) {
      this.count++;
      super.write(...args);
    }
  })();
  const rig = new Rig(testProfile({ rows, saveOn }), { storage });
  Object.assign(rig, { beats: 0, restless: new Set() });
  rig.unit.saver.onRestless = (cell) => rig.restless.add(cell);
  rig.beat = (ms) => {
    for (let left = ms; left > 0; left -= periodMs) {
      rig.write(0, ++rig.beats);
      rig.run(periodMs);
    }
  };
  rig.beat(1000 * seconds);
  return rig;
}

test.each([100, 1000, 10000])('a change every %i ms comes to about one save a minute', (periodMs) => {
  const rig = beating(periodMs, 1800);
  expect([rig.storage.count, [...rig.restless]]).toEqual([expect.toSatisfy((count) => count >= 30 && count < 46), [0]]);
  expect((rig.beats - rig.reboot().read(0)[0]) * periodMs).toBeLessThanOrEqual(60000);
});

test('meanwhile, a write to another register is stored within a second', () => {
  const rig = beating(100, 100);
  rig.write(1, 7);
  rig.beat(500);
  expect(rig.reboot().read(1)).toEqual([7]);
});

test('when it comes to rest, its last value is stored, and so is the next', () => {
  const rig = beating(100, 100);
  rig.run(500);
  expect(rig.reboot().read(0)).toEqual([rig.beats]);
  rig.run(5000);
  rig.write(0, 1);
  rig.run(500);
  expect(rig.reboot().read(0)).toEqual([1]);
});

test('a stop stores its last value', () => {
  const rig = beating(100, 100);
  rig.unit.stop(() => {});
  expect(rig.reboot().read(0)).toEqual([rig.beats]);
});

test('a change every two minutes is always stored at once', () => {
  const rig = beating(120000, 3600);
  expect([rig.storage.count, rig.restless.size]).toEqual([30, 0]);
});

test('a device that stores before it answers goes on doing so, and is only warned of', () => {
  const rig = beating(100, 10, 'write');
  expect([rig.storage.count, [...rig.restless]]).toEqual([100, [0]]);
});
