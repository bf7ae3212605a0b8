import type { Profile } from '../table.ts';
import { behaviour } from './behaviour.ts';
import { table } from './table.ts';

export const remio: Profile = {
  name: 'remio',
  title: 'Eurotherm REMIO remote I/O',
  options: {
    ports246: {
      kind: 'choice',
      choices: ['input', 'output'],
      default: 'input',
      description: 'switch SW1.1: what ports 2, 4 and 6 are',
    },
    tpoModules: {
      kind: 'list',
      min: 1,
      max: 3,
      default: [],
      description: 'the modules that are time-proportioning outputs',
    },
    tpoCycleMs: { kind: 'integer', min: 100, max: 3600000, default: 1000, description: 'their cycle time' },
  },
  table,
  behaviour,
  firmware: { folder: 'remio' },
};
