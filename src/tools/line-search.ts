import type { LineSettings, Parity } from '../hal/linux/termios.ts';
import type { LineFlags } from './connect.ts';

const BAUDS = [9600, 19200, 38400, 115200, 57600, 4800, 2400, 1200, 14400, 28800, 76800, 230400];
const PARITIES: Parity[] = ['none', 'even', 'odd'];

/** The line settings to try, commonest first, within what the flags fix. */
export function candidateLines(flags: LineFlags): LineSettings[] {
  const sizes = flags.dataBits ? [flags.dataBits] : flags.mode === 'ascii' ? ([8, 7] as const) : ([8] as const);
  return (flags.baud ? [flags.baud] : BAUDS).flatMap((baud) =>
    (flags.parity ? [flags.parity] : PARITIES).flatMap((parity) =>
      sizes.map(
        (dataBits): LineSettings => ({ baud, parity, dataBits, stopBits: flags.stopBits ?? 1, isStrict: true }),
      ),
    ),
  );
}
