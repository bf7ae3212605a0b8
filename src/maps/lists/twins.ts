/** Two columns that give the same address in two ways settle how it is meant, and check each other. */
import { asReference } from './addresses.ts';
import type { Column } from './columns.ts';
import type { Findings } from './findings.ts';
import type { SourceRow } from './source.ts';
import { FROM_ZERO, squash } from './vocabulary.ts';
import { addressIn, numberIn } from './words.ts';

export interface Lined {
  source: SourceRow;
  record: string[];
}

interface Pair extends Lined {
  text: string;
  value: number;
  wire: number;
}

const reference = ({ text, value }: Pair): number =>
  text.length >= 5 ? asReference({ text, value, form: 'decimal' }).number : Number.NaN;

/** The wire address that a number stands for, by numbering. */
const MEANINGS: Record<string, (pair: Pair) => number> = {
  'zero-based': ({ value }) => value,
  'one-based': ({ value }) => value - 1,
  reference: (pair) => reference(pair) - 1,
  'reference-from-0': reference,
};

function read(record: string[], column: Column): { text: string; value: number; isHex: boolean } | undefined {
  const isHex = squash(column.title).includes('hex');
  const text = addressIn(record[column.index] ?? '', isHex)?.first ?? '';
  const number = numberIn(text, isHex);
  return number && { text, ...number };
}

/** Returns the rows that stand. A column that proves to be a twin is marked as one. */
export function checkTwins(lines: Lined[], columns: Column[], findings: Findings): Lined[] {
  const address = columns.find(({ use }) => use === 'address') as Column;
  const isTitledWire = (column: Column): boolean => FROM_ZERO.test(squash(column.title));
  const isWire = (column: Column): boolean =>
    isTitledWire(column) || lines.every(({ record }) => read(record, column)?.isHex !== false);
  const others = columns.filter(
    (each) => each !== address && !each.isNamed && ['address', 'offset', 'reference', undefined].includes(each.titled),
  );
  for (const other of others) {
    if (isWire(address) === isWire(other) || (!other.titled && isWire(address))) continue;
    const [wire, written] = isWire(other) ? [other, address] : [address, other];
    const pairs = lines.flatMap((line): Pair[] => {
      const [a, b] = [read(line.record, written), read(line.record, wire)];
      return a && b ? [{ ...line, ...a, wire: b.value }] : [];
    });
    const agreeing = (meaning: (pair: Pair) => number): Pair[] => pairs.filter((pair) => meaning(pair) === pair.wire);
    const [numbering, meaning] =
      Object.entries(MEANINGS).find(([, each]) => agreeing(each).length > 0.6 * pairs.length) ?? [];
    if (!meaning || !numbering || !pairs.some((pair) => pair.wire > 0)) continue;
    // 0001h beside 40001 may be the register's number, and not its address.
    if (numbering === 'reference-from-0' && !isTitledWire(wire) && pairs.every((pair) => pair.wire > 0)) continue;
    if (other.use === 'reference') {
      if (agreeing(meaning).length < pairs.length) continue;
    } else other.use = 'ignore';
    findings.taken.add(`${wire.label} and ${written.label} agree, which shows that ${written.label} is ${numbering}.`);
    if (written === address) for (const { source } of lines) source.dialect.numbering = numbering;
    else if (numbering.startsWith('reference'))
      for (const pair of pairs) pair.source.section = asReference({ ...pair, form: 'decimal' }).space;
    const odd = pairs.filter((pair) => meaning(pair) !== pair.wire);
    for (const { source, record } of odd)
      findings.fault(
        source.where,
        `${record[written.index]} and ${record[wire.index]} are not the same address; correct one`,
      );
    const faulty = new Set(odd.map(({ source }) => source));
    return lines.filter(({ source }) => !faulty.has(source));
  }
  return lines;
}
