import type { Profile } from '../table.ts';
import { behaviour } from './behaviour.ts';
import { table } from './table.ts';

export const mm3010: Profile = {
  name: 'mm3010',
  title: 'Carotron MM3010-MBS I/O expansion module',
  options: {
    counterWordOrder: {
      kind: 'choice',
      choices: ['low-first', 'high-first'],
      default: 'low-first',
      description:
        "which word of a counter is at the lower tag: Table 8 says low, the manual's function 16 example high",
    },
  },
  table,
  behaviour,
  firmware: { folder: 'mm3010' },
  reference: (row) => `tag ${row.address}`,
};
