/** Gives every address of a table its cell. */
import { type Block, Space } from '../core/device.ts';
import { rowWidth } from './builders.ts';
import type { Row, SpaceName, Table } from './table.ts';

const SPACES: Record<SpaceName, Space> = {
  coil: Space.Coil,
  discrete: Space.Discrete,
  input: Space.Input,
  holding: Space.Holding,
  internal: Space.Internal,
};

export function spaceOf(row: { space?: SpaceName }): Space {
  return SPACES[row.space ?? 'holding'];
}

export function isBitSpace(space: Space): boolean {
  return space <= Space.Discrete;
}

export function layOut(table: Table, rows: Row[]): { spaces: Block[][]; cellCount: number } {
  const spaces: Block[][] = [[], [], [], [], []];
  let cellCount = 0;
  const allocate = (space: Space, start: number, count: number, bitsPerCell: number): void => {
    const last = spaces[space].at(-1);
    if (last && bitsPerCell === 1 && last.bitsPerCell === 1 && start <= last.start + last.count) {
      const added = Math.max(0, start + count - last.start - last.count);
      last.count += added;
      cellCount += added;
    } else if (!last || start >= last.start + last.count) {
      spaces[space].push({ start, count, cell: cellCount, bitsPerCell });
      cellCount += Math.ceil(count / bitsPerCell);
    }
  };

  // Holding registers come first, so that a device with one block has cells numbered as its addresses.
  for (const space of [Space.Holding, Space.Input, Space.Coil, Space.Discrete, Space.Internal]) {
    const areas = (table.areas ?? []).filter((area) => spaceOf(area) === space);
    const extents = [
      ...areas.map((area) => ({ start: area.address, count: area.count, bits: isBitSpace(space) ? 16 : 1 })),
      ...rows
        .filter((row) => spaceOf(row) === space)
        .map((row) => ({ start: row.address, count: rowWidth(row), bits: 1 })),
    ];
    for (const { start, count, bits } of extents.sort((a, b) => a.start - b.start)) allocate(space, start, count, bits);
  }

  for (const view of table.bitViews ?? []) {
    const block = spaces[Space.Holding].findLast((each) => each.start <= view.register) as Block;
    const cell = block.cell + view.register - block.start;
    spaces[Space.Coil].push({ start: view.address, count: view.count, cell, bitsPerCell: view.bitsPerRegister });
  }
  spaces[Space.Coil].sort((a, b) => a.start - b.start);
  if (table.sharedSpaces) {
    spaces[Space.Discrete] = spaces[Space.Coil];
    spaces[Space.Input] = spaces[Space.Holding];
  }
  return { spaces, cellCount };
}
