import { UsageError } from '../../text/errors.ts';

export const FIELDS = [
  'address',
  'name',
  'space',
  'type',
  'bit',
  'registers',
  'wordOrder',
  'access',
  'min',
  'max',
  'range',
  'choices',
  'replacement',
  'unit',
  'scale',
  'divisor',
  'offset',
  'preset',
  'stored',
  'role',
  'channel',
  'aliases',
  'group',
  'reference',
  'note',
] as const;
export type Field = (typeof FIELDS)[number];

export const MAX_ROWS = 20000;

/** One row as its author wrote it, from CSV or YAML. */
export interface SourceRow {
  /** The file and the row, for messages. */
  where: string;
  cells: Partial<Record<Field, string>>;
}

export interface RegisterList {
  rows: SourceRow[];
  /** What the address column's title says of its numbers. */
  addressIs?: { hex: boolean; numbering?: 'zero-based' | 'one-based' };
  /** The decimal mark, where the file's format settles it. */
  decimal?: 'point';
  notices: string[];
}

/** What a list may leave open. `auto` goes by the list, and stops if that does not settle it. */
export interface Reading {
  numbering: string;
  decimal: string;
  space: string;
  wordOrder: string;
}

export function rowError(row: SourceRow, message: string): UsageError {
  return new UsageError(`${row.where}: ${message}`);
}

export function askFor(option: string, choices: string): string {
  return `Say which with the option ${option} (${choices}), as "--option ${option}=..." or under the unit's "options".`;
}

/** Lower case, with nothing but letters and digits. */
export function squash(text: string): string {
  return text.toLowerCase().replace(/[^a-z\d]/g, '');
}

/** A lookup from each of the spellings, which are separated by spaces, to its meaning. */
export function spellings<T extends string>(meanings: Record<T, string>): Map<string, T> {
  return new Map(
    Object.entries<string>(meanings).flatMap(([meaning, words]) =>
      words.split(' ').map((word) => [word, meaning as T]),
    ),
  );
}
