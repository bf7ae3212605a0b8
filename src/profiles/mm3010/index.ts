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
  // The two addressing mode tests, in either mode.
  identifiedBy: [137, 138].map((address) => ({
    request: [3, 0, address, 0, 2],
    replyStart: [3, 4, 0x55, 0x55, 0xaa, 0xaa],
  })),
  table,
  behaviour,
  firmware: { folder: 'mm3010' },
  reference: (row) => `tag ${row.address}`,
};
