import { standardOutlets } from './outlet.ts';

export interface Log {
  /** A start-up line, or a change that needs no action. */
  info(message: string): void;
  warn(message: string): void;
}

/** Control characters in a name or a device's reply must not reach the terminal, nor marks that reorder its text. */
export const UNPRINTABLE = /[^\n\t\P{Cc}]|\p{Bidi_Control}/gu;

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, '?');
}

/** For a program whose outputs are live, and that no reader may hold up. */
export const liveLog: Log = {
  info: (message) => standardOutlets().output.writeLine(printable(message)),
  warn: (message) => standardOutlets().error.writeLine(`iobox: ${printable(message)}`),
};
