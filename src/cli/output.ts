import { Failure, messageOf, UsageError } from '../text/errors.ts';
import { type Log, printable, UNPRINTABLE } from '../text/log.ts';

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function printError(message: string): void {
  process.stderr.write(`iobox: ${printable(message)}\n`);
}

/** `indent` 0 gives one line. */
export function printJson(value: unknown, indent = 2): void {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  print(JSON.stringify(value, undefined, indent).replace(UNPRINTABLE, escaped));
}

/** Tells of the error that ends a command, and returns the exit status. */
export function reportFailure(error: unknown, log: Log): number {
  const showsStack = process.env.IOBOX_DEBUG && error instanceof Error && !(error instanceof Failure);
  log.warn((showsStack && error.stack) || messageOf(error));
  return error instanceof UsageError ? 2 : 1;
}

/** Columns wider than this are not padded to, so that one long entry does not spread the rest. */
const MAX_COLUMN = 44;

export function printTable(lines: string[][]): void {
  const width = (column: number): number =>
    lines.reduce((widest, line) => Math.max(widest, line[column]?.length ?? 0), 0);
  const widths = (lines[0] ?? []).map((_title, column) => Math.min(MAX_COLUMN, width(column)));
  print(
    lines
      .map((line) =>
        line
          .map((cell, column) => cell.replace(/[\n\t]/g, ' ').padEnd(widths[column]))
          .join('  ')
          .trimEnd(),
      )
      .join('\n'),
  );
}

export const terminalLog: Log = { info: print, warn: printError };

/** Keeps standard output for the data. */
export const errorLog: Log = { info: printError, warn: printError };
