import type { Log } from '../host/log.ts';

/** Control characters in a name or a device's reply must not reach the terminal. */
function printable(text: string): string {
  return text.replace(/[^\n\P{Cc}]/gu, '?');
}

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function printError(message: string): void {
  process.stderr.write(`iobox: ${printable(message)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, undefined, 2)}\n`);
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
          .map((cell, column) => cell.padEnd(widths[column]))
          .join('  ')
          .trimEnd(),
      )
      .join('\n'),
  );
}

export const terminalLog: Log = { info: print, warn: printError };
