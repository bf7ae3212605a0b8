/** A character format's name, such as E1, as parity and stop bits. */
import type { Parity } from '../hal/linux/termios.ts';
import type { FormatName } from '../profiles/table.ts';

const PARITIES: Record<string, Parity> = { N: 'none', E: 'even', O: 'odd' };

export function parityOf(format: FormatName): Parity {
  return PARITIES[format[0]];
}

export function stopBitsOf(format: FormatName): 1 | 2 {
  return format[1] === '2' ? 2 : 1;
}

/** The first of the formats that has whichever of parity and stop bits were asked for. */
export function pickFormat(
  formats: FormatName[],
  asked: { parity?: Parity; stopBits?: 1 | 2 },
): FormatName | undefined {
  return formats.find(
    (format) =>
      (asked.parity ?? parityOf(format)) === parityOf(format) &&
      (asked.stopBits ?? stopBitsOf(format)) === stopBitsOf(format),
  );
}
