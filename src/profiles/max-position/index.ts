import type { Profile } from '../table.ts';
import { behaviour } from './behaviour.ts';
import { table } from './table.ts';

export const maxPosition: Profile = {
  name: 'max-position',
  title: 'Eagle Signal MAX Position Advanced counter',
  table,
  behaviour,
  firmware: { folder: 'max-position' },
  reference: (row) => String((row.space === 'input' ? 30000 : 40000) + row.address),
};
