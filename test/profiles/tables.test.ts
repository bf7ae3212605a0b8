import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { modelFrom } from '../../src/cli/describe.ts';
import { mapColumns, mapNotes } from '../../src/maps/register-map.ts';
import { row } from '../../src/profiles/builders.ts';
import { PROFILES } from '../../src/profiles/index.ts';
import { tableProblems } from '../../src/profiles/validate.ts';
import { testProfile } from '../support/rig.ts';

test.each(PROFILES)('$name keeps the rules of every table', async ({ name }) => {
  const { table, profile } = await modelFrom(name);
  expect(tableProblems(table)).toEqual([]);
  const spellings = table.rows.map((each) => each.name.toLowerCase().replace(/[\s_-]/g, ''));
  expect(new Set(spellings).size).toBe(table.rows.length);
  expect(
    profile.isGateway ||
      table.ports.every((port) => port.bauds.includes(port.baud) && port.formats.includes(port.format)),
  ).toBe(true);
});

test.each([
  [[row(0, 'A', { type: 'u32' }), row(1, 'B')], /overlaps "A"/],
  [[row(0, 'A', { bit: 3 }), row(0, 'B', { bit: 3 })], /overlaps "A"/],
  [[row(0, 'A'), row(1, 'a')], /also used/],
  [[row(0, 'A', { min: 1 })], /preset 0 is outside/],
  [[row(0, 'A', { max: 70000 })], /does not fit/],
  [[row(0, 'A', { channel: 'x' })], /no channel/],
  [[row(65535, 'A', { type: 'f32' })], /0-65535/],
])('the rules catch a broken table: %#', (rows, message) => {
  expect(tableProblems(testProfile({ rows }).table())[0].message).toMatch(message);
});

describe('the register maps in the docs ("npm run docs" rewrites them)', () => {
  const folder = new URL('../../docs/devices/', import.meta.url);
  const MAP = /<!-- map (\S+) -->\n(.*?)<!-- end -->/gs;
  const pages = readdirSync(folder).map((name) => ({ name, text: readFileSync(new URL(name, folder), 'utf8') }));

  function markdown(model) {
    const [header, ...lines] = mapColumns(model);
    const table = [header, header.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`);
    return `${mapNotes(model).join('\n')}\n\n${table.join('\n')}\n`;
  }

  test.each(pages)('$name is current', async ({ name, text }) => {
    let current = text;
    for (const [all, profile] of text.matchAll(MAP)) {
      const map = markdown(await modelFrom(profile));
      current = current.replace(all, () => `<!-- map ${profile} -->\n${map}<!-- end -->`);
    }
    if (process.env.UPDATE_DOCS) writeFileSync(new URL(name, folder), current);
    expect(readFileSync(new URL(name, folder), 'utf8')).toBe(current);
  });

  test('every device has one', () => {
    const mapped = pages.flatMap(({ text }) => [...text.matchAll(MAP)].map((match) => match[1]));
    expect(mapped.sort()).toEqual(
      PROFILES.filter((each) => !each.isGateway)
        .map((each) => each.name)
        .sort(),
    );
  });
});
