/** All that reading a list has found, to be told in one go. */
import { UsageError } from '../../text/errors.ts';
import type { SourceRow } from './source.ts';

const SHOWN_OF_A_KIND = 5;
const MAX_KINDS = 30;
/** A vendor's list usually has a few slips, and should not need editing for them. */
const ROWS_PER_SLIP = 50;

/** A fault of the row that is being read. */
export class RowError extends Error {}

export function askFor(option: string, ...choices: string[]): string {
  return `Say which: ${choices.map((choice) => `--option ${option}=${choice}`).join(' or ')} (or under the unit's "options").`;
}

type Remark = [where: string, message: string];

/** Remarks that differ only in their names and numbers are of one kind. */
function grouped(remarks: Remark[], shown: number): string[] {
  const kinds = new Map<string, Remark[]>();
  for (const remark of remarks) {
    const kind = remark[1].replace(/"(\\.|[^"])*("|\.\.\.)|-?\d[\w.]*/g, '');
    kinds
      .set(kind, kinds.get(kind) ?? [])
      .get(kind)
      ?.push(remark);
  }
  return [...kinds.values()].slice(0, MAX_KINDS).flatMap((kind) => {
    const lines = kind.slice(0, shown).map((remark) => remark.join(': '));
    if (kind.length > shown) lines[shown - 1] += ` (and ${kind.length - shown} more like it)`;
    return lines;
  });
}

export class Findings {
  /** How the list was taken. `iobox map` shows these. */
  readonly taken = new Set<string>();
  private readonly notices: Remark[] = [];
  private readonly questions: Remark[] = [];
  private readonly faults: Remark[] = [];

  /** Something was passed over or changed, which whoever runs the list should know. */
  notice(where: string, message: string): void {
    this.notices.push([where, message]);
  }

  /** The list cannot run until this is answered. Reading goes on, to find what else there is. */
  ask(where: string, message: string): void {
    this.questions.push([where, message]);
  }

  /** The row is left out. */
  fault(where: string, message: string): void {
    this.faults.push([where, message]);
  }

  /** Reads each item, but for those with a fault. */
  each<T extends { source: SourceRow }, U>(items: T[], read: (item: T, index: number) => U | U[]): U[] {
    return items.flatMap((item, index) => {
      try {
        return read(item, index);
      } catch (error) {
        if (!(error instanceof RowError)) throw error;
        this.fault(item.source.where, error.message);
        return [];
      }
    });
  }

  /** Stops with every problem, or returns the notices. */
  settle(goodRows: number, { skips, allowsSlips }: { skips: boolean; allowsSlips: boolean }): string[] {
    const isBearable = goodRows > 0 && (skips || (allowsSlips && this.faults.length * ROWS_PER_SLIP <= goodRows));
    const faults = isBearable ? [] : this.faults;
    const problems = [...grouped(this.questions, 1), ...grouped(faults, SHOWN_OF_A_KIND)];
    if (faults.length && goodRows) problems.push('To run it without such rows, add --option badRows=skip.');
    if (problems.length) throw new UsageError(problems.join('\n'));
    const leftOut = this.faults.map(([where, message]): Remark => [`${where} is left out`, message]);
    return [...grouped(this.notices, 1), ...grouped(leftOut, SHOWN_OF_A_KIND)];
  }
}
