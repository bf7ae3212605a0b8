/** From the ways that manuals number registers to spaces and wire addresses. */
import { quote } from '../../text/errors.ts';
import { askFor, type Findings, RowError } from './findings.ts';
import type { Reading, SourceRow } from './source.ts';
import { ACCESS, type BusSpace, lookUp, NOTHING } from './vocabulary.ts';
import { addressIn, numberIn, spaceIn, typeIn } from './words.ts';

const BY_PREFIX: Record<string, BusSpace> = { 0: 'coil', 1: 'discrete', 3: 'input', 4: 'holding' };
const HOW: Record<string, string> = {
  'zero-based': 'as on the wire',
  'one-based': 'counted from 1',
  reference: 'references, in which 40001 is holding register 0',
  'reference-from-0': 'references, in which 40000 is holding register 0',
};

export interface Place {
  source: SourceRow;
  space: BusSpace;
  address: number;
  bit?: number;
  /** If the address was written as a range. */
  registers?: number;
}

interface Written {
  source: SourceRow;
  /** The first address, as written. */
  text: string;
  value: number;
  /** `prefixed` is 4x0001. */
  form: 'decimal' | 'hex' | 'prefixed';
  said?: BusSpace;
  bit?: number;
  registers?: number;
}

function parseWritten(source: SourceRow, hasPrefixes: boolean): Written {
  const { address, space } = source.cells;
  if (!address) throw new RowError('it has no address; give one, or remove the row');
  const parts = addressIn(address, source.dialect.isHex);
  if (!parts) throw new RowError(`${quote(address)} is not an address; write it like 40001, 4x0001, 0x001F or 31`);
  const read = (text: string): Pick<Written, 'form' | 'value'> => {
    if (hasPrefixes && /^[0134]x\d+$/i.test(text)) return { form: 'prefixed', value: Number(text.slice(2)) };
    const { value = Number.NaN, isHex } = numberIn(text, source.dialect.isHex) ?? {};
    return { form: isHex ? 'hex' : 'decimal', value };
  };
  const said = space && !NOTHING.test(space) ? spaceIn(space) : undefined;
  if (space && !said && !NOTHING.test(space))
    throw new RowError(`${quote(space)} is not a kind of register; use coil, discrete, input or holding`);
  const first = read(parts.first);
  // "40001/02" gives only the digits that differ.
  const last =
    parts.last &&
    parts.first.slice(0, Math.max(0, first.form === 'decimal' ? parts.first.length - parts.last.length : 0)) +
      parts.last;
  const registers = last ? Math.abs(read(last).value - first.value) + 1 : undefined;
  if (last && read(last).value < first.value)
    throw new RowError(`${quote(address)} runs backwards; give the first address first`);
  return { source, text: parts.first, ...first, said, bit: parts.bit, registers };
}

function isSingleBit({ source: { cells }, bit }: Written): boolean {
  const word = typeIn(cells.type ?? '');
  return word?.type === 'bit' && (bit ?? word.bit ?? cells.bit) === undefined;
}

/** A reference's leading digit and the rest. A spreadsheet strips a coil's leading zeros. */
export function asReference(
  { text, form, value }: Pick<Written, 'text' | 'form' | 'value'>,
  digits = 5,
): { space: BusSpace | undefined; number: number } {
  if (form === 'prefixed') return { space: BY_PREFIX[text[0]], number: value };
  if (text.length < digits) return { space: 'coil', number: value };
  return { space: text.length <= 6 ? BY_PREFIX[text[0]] : undefined, number: Number(text.slice(1)) };
}

/** In a list of six-digit references, five digits are a coil if the row says so. */
function referenceOf(written: Written): ReturnType<typeof asReference> {
  return asReference(written, written.said === 'coil' && written.text[0] !== '0' && isSingleBit(written) ? 6 : 5);
}

/** How the decimal numbers of a list are meant. It does not guess: one register off, every value is wrong. */
function detectNumbering(all: Written[], findings: Findings): string {
  const decimals = all.filter((each) => each.form === 'decimal');
  const isSure = (each: Written): boolean => {
    const { space, number } = referenceOf(each);
    const byShape = isSingleBit(each) && space !== 'input' && space !== 'holding' ? space : undefined;
    const said = each.said ?? byShape ?? (each.source.section === space ? space : undefined);
    return number > 0 && space !== undefined && (said ? said === space : each.text.length >= 5);
  };
  const looksLikeReference = (each: Written): boolean =>
    each.form === 'prefixed' || (each.form === 'decimal' && /^[134]\d{4,5}$/.test(each.text));
  const firstReference = all.find(looksLikeReference);
  const zero = decimals.find((each) => each.value <= 0);
  if (firstReference && !zero) {
    // A space that starts far out, and not at 1001 or the like, may hold plain addresses that only look like references.
    const isFarOut = (space: BusSpace): boolean => {
      const references = all.filter((each) => looksLikeReference(each) && !each.said).map(referenceOf);
      const lowest = Math.min(...references.filter((each) => each.space === space).map(({ number }) => number));
      return lowest > 1000 && lowest < 10000 && lowest % 10 !== 1;
    };
    if (decimals.some(({ value }) => value > 0xffff) && decimals.every((each) => referenceOf(each).number > 0))
      return 'reference';
    const odd = all.find((each) => each.form !== 'hex' && !isSure(each));
    const doubtful =
      odd ??
      (firstReference.source.dialect.isForeign && Object.values(BY_PREFIX).some(isFarOut) ? firstReference : undefined);
    if (!doubtful) return 'reference';
    findings.ask(
      doubtful.source.where,
      `${doubtful.text} ${odd ? 'does not fit references that' : 'may not be one of the references that'} count from 1, such as 40001: the list may hold plain addresses, or count from 40000. ` +
        askFor('numbering', 'zero-based', 'one-based', 'reference', 'reference-from-0'),
    );
    return 'zero-based';
  }
  if (zero || decimals.length === 0) return firstReference?.form === 'prefixed' ? 'reference-from-0' : 'zero-based';
  const { source, value } = decimals[0];
  findings.ask(
    source.where,
    `${value} could be wire address ${value} or, counted from 1, ${value - 1}. ${askFor('numbering', 'zero-based', 'one-based')}`,
  );
  return 'zero-based';
}

/** For a plain address in a row that names no space. */
function usualSpace(written: Written, reading: Reading, findings: Findings): BusSpace {
  const { cells, section } = written.source;
  const type = typeIn(cells.type ?? '')?.type;
  const isBit = isSingleBit(written);
  const canBeBit =
    isBit || (!type && (written.bit ?? cells.bit) === undefined && !/\d\d|[2-9]/.test(`${cells.preset}${cells.max}`));
  if (section === 'coil' || section === 'discrete' ? canBeBit : section) {
    findings.taken.add(`Rows under a heading, sheet or file name that speaks of the ${section} space are in it.`);
    return section as BusSpace;
  }
  if (reading.space === 'by-access' && lookUp(ACCESS, cells.access ?? '') === 'r') return isBit ? 'discrete' : 'input';
  if (isBit) {
    findings.taken.add(`Bits that name no space are coils; --option types=${cells.type}:u16 makes them registers.`);
    return 'coil';
  }
  if (reading.space === 'auto')
    findings.taken.add(
      'Rows that name no space are holding registers; --option space=input or space=by-access changes that.',
    );
  return reading.space === 'input' ? 'input' : 'holding';
}

export function placesOf(rows: SourceRow[], reading: Reading, findings: Findings): Place[] {
  // 0x0001 is a coil only in a list that also has 4x0001 and the like.
  const hasPrefixes = rows.some((row) => /^[134]x\d/i.test(row.cells.address ?? ''));
  const all = findings.each(
    rows.map((source) => ({ source })),
    ({ source }) => parseWritten(source, hasPrefixes),
  );
  const open = all.filter(({ source }) => !source.dialect.numbering);
  const usual = reading.numbering === 'auto' ? detectNumbering(open, findings) : reading.numbering;
  return findings.each(all, (written): Place => {
    const { source, text, form, said, bit, registers } = written;
    const numbering = (reading.numbering === 'auto' && source.dialect.numbering) || usual;
    const first = numbering === 'one-based' || numbering === 'reference' ? 1 : 0;
    findings.taken.add(`Addresses are ${HOW[form === 'hex' && numbering !== 'one-based' ? 'zero-based' : numbering]}.`);
    if (form === 'hex' || (form === 'decimal' && !numbering.startsWith('reference'))) {
      const address = written.value - (numbering === 'one-based' ? 1 : 0);
      if (numbering === 'one-based' && address < 0)
        throw new RowError(`there is no address ${text} in a list that counts from 1`);
      return { source, space: said ?? usualSpace(written, reading, findings), address, bit, registers };
    }
    const { space, number } = referenceOf(written);
    if (!space || number < first)
      throw new RowError(`${text} is not a reference; they start with 0, 1, 3 or 4, and count from ${first}`);
    if (said && said !== space)
      throw new RowError(`${text} is in the ${space} space, but the row says ${said}; correct one`);
    return { source, space, address: number - first, bit, registers };
  });
}
