import { HANDSHAKES, type Profile } from '../table.ts';
import { behaviour } from './behaviour.ts';
import { AREAS, table } from './table.ts';

export const ved903b: Profile = {
  name: 'ved903b',
  title: 'Varixx VED903B static exciter (for testing masters only)',
  options: {
    transformers: {
      kind: 'choice',
      description: 'the ratios of the transformers and transducers that are fitted',
      choices: ['presets', 'as-set'],
      default: 'presets',
    },
    inactivitySeconds: {
      kind: 'integer',
      min: 0,
      max: 86400,
      default: 0,
      description: 'the inactivity timer; 0 is off',
    },
    handshake: {
      kind: 'choice',
      choices: [...HANDSHAKES],
      default: 'none',
      description: "the serial port's handshaking",
    },
  },
  table,
  behaviour,
  firmware: { folder: 'ved903b' },
  reference(row) {
    const area = AREAS.findLast((each) => each.space === (row.space ?? 'holding') && each.address <= row.address);
    return `${area?.prefix}${row.address - (area?.address ?? 0) + 1}${row.bit === undefined ? '' : `.${row.bit + 1}`}`;
  },
};
