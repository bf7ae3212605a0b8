/** From the ways that manuals number registers to spaces and wire addresses. */
import type { SpaceName } from '../../profiles/table.ts';
import { quote } from '../../text/errors.ts';
import { askFor, type Reading, type RegisterList, rowError, type SourceRow, spellings, squash } from './source.ts';

type BusSpace = Exclude<SpaceName, 'internal'>;

export const SPACE_WORDS = spellings<BusSpace>({
  coil: 'coil coils coilstatus discreteoutput do 0x',
  discrete: 'discrete discreteinput discreteinputs inputstatus di 1x',
  input: 'input inputs inputregister inputregisters ir 3x',
  holding: 'holding holdingregister holdingregisters hr 4x',
});
const BY_PREFIX: Record<string, BusSpace> = { 0: 'coil', 1: 'discrete', 3: 'input', 4: 'holding' };
const BY_FUNCTION: Record<number, BusSpace> = {
  1: 'coil',
  5: 'coil',
  15: 'coil',
  2: 'discrete',
  4: 'input',
  3: 'holding',
  6: 'holding',
  16: 'holding',
};

export interface Place {
  space: BusSpace;
  address: number;
  bit?: number;
  /** If the address was written as a range. */
  registers?: number;
}

interface Written {
  row: SourceRow;
  /** The first address, as written. */
  text: string;
  value: number;
  /** `prefixed` is 4x0001. */
  form: 'decimal' | 'hex' | 'prefixed';
  bit?: number;
  registers?: number;
}

function parseWritten(row: SourceRow, allHex: boolean, hasPrefixes: boolean): Written {
  const whole = row.cells.address?.replace(/^(\d{1,3})[ ,.'\u202f](\d{3})$/, '$1$2');
  if (!whole) throw rowError(row, 'it has no address; give one, or remove the row');
  const [, text = '', last, bit] =
    /^(-1|[\da-fx$&h]+)(?:\s*(?:-|–|\.\.|\/|to)\s*([\da-fxh]+)|\s*[.,:]\s*(\d\d?))?$/i.exec(whole) ?? [];
  const read = (each: string): Pick<Written, 'form' | 'value'> => {
    if (hasPrefixes && /^[0134]x\d+$/i.test(each)) return { form: 'prefixed', value: Number(each.slice(2)) };
    const digits =
      /^(?:0x|\$|&h)([\da-f]+)$|^([\da-f]+)h$/i.exec(each)?.slice(1).find(Boolean) ??
      (allHex && /^[\da-f]+$/i.test(each) ? each : undefined);
    if (digits) return { form: 'hex', value: Number.parseInt(digits, 16) };
    if (/^(-1|\d+)$/.test(each)) return { form: 'decimal', value: Number(each) };
    throw rowError(row, `${quote(row.cells.address)} is not an address; write it like 40001, 4x0001, 0x001F or 31`);
  };
  const first = read(text);
  return {
    row,
    text,
    ...first,
    bit: bit === undefined ? undefined : Number(bit),
    registers: last ? read(last).value - first.value + 1 : undefined,
  };
}

function givenSpace(row: SourceRow): BusSpace | undefined {
  const text = row.cells.space;
  if (!text) return undefined;
  const codes = (text.match(/0x[\da-f]{2}|\d+/gi) ?? []).map((code) => BY_FUNCTION[Number(code)]);
  const space = SPACE_WORDS.get(squash(text)) ?? (codes.includes('holding') ? 'holding' : codes[0]);
  if (space) return space;
  throw rowError(row, `${quote(text)} is not a kind of register; use coil, discrete, input or holding`);
}

function isSingleBit({ row, bit }: Written): boolean {
  return /^(bit|bool)/i.test(row.cells.type ?? '') && (bit ?? row.cells.bit) === undefined;
}

/** A reference's leading digit and the rest. A spreadsheet strips a coil's leading zeros. */
function asReference(written: Written): { space: BusSpace | undefined; number: number } {
  const { text, form, value } = written;
  if (form === 'prefixed') return { space: BY_PREFIX[text[0]], number: value };
  if (text.length < 5) return { space: 'coil', number: value };
  return { space: text.length <= 6 ? BY_PREFIX[text[0]] : undefined, number: Number(text.slice(1)) };
}

/** How the decimal numbers of a list are meant. It does not guess: one register off, every value is wrong. */
function detectNumbering(all: Written[]): string {
  const decimals = all.filter((each) => each.form === 'decimal');
  const isSure = (each: Written): boolean => {
    const { space, number } = asReference(each);
    const said =
      givenSpace(each.row) ?? (isSingleBit(each) && space !== 'input' && space !== 'holding' ? space : undefined);
    return number > 0 && space !== undefined && (said ? said === space : each.text.length >= 5);
  };
  const looksLikeReference = (each: Written): boolean =>
    each.form === 'prefixed' || (each.form === 'decimal' && /^[134]\d{4,5}$/.test(each.text));
  const firstReference = all.find(looksLikeReference);
  const zero = decimals.find((each) => each.value <= 0);
  if (firstReference && !zero) {
    const odd = all.find((each) => each.form !== 'hex' && !isSure(each));
    if (!odd) return 'reference';
    throw rowError(
      odd.row,
      `${odd.text} does not fit references that count from 1, such as 40001: the list may count from 40000, or hold plain addresses. ` +
        askFor('numbering', 'reference, reference-from-0, zero-based or one-based'),
    );
  }
  if (zero || decimals.length === 0) return firstReference?.form === 'prefixed' ? 'reference-from-0' : 'zero-based';
  const { row, value } = decimals[0];
  throw rowError(
    row,
    `${value} could be wire address ${value} or, counted from 1, ${value - 1}. ${askFor('numbering', 'zero-based or one-based')}`,
  );
}

export function placesOf(list: RegisterList, reading: Reading): Place[] {
  // 0x0001 is a coil only in a list that also has 4x0001 and the like.
  const hasPrefixes = list.rows.some((row) => /^[134]x\d/i.test(row.cells.address ?? ''));
  const all = list.rows.map((row) => parseWritten(row, list.addressIs?.hex ?? false, hasPrefixes));
  const numbering =
    reading.numbering === 'auto' ? (list.addressIs?.numbering ?? detectNumbering(all)) : reading.numbering;
  const first = numbering === 'one-based' || numbering === 'reference' ? 1 : 0;
  return all.map((written) => {
    const { row, text, form, bit, registers } = written;
    const said = givenSpace(row);
    if (form === 'hex' || (form === 'decimal' && !numbering.startsWith('reference'))) {
      const address = written.value - (numbering === 'one-based' ? 1 : 0);
      if (numbering === 'one-based' && address < 0)
        throw rowError(row, `there is no address ${text} in a list that counts from 1`);
      return { space: said ?? (isSingleBit(written) ? 'coil' : (reading.space as BusSpace)), address, bit, registers };
    }
    const { space, number } = asReference(written);
    if (!space || number < first)
      throw rowError(row, `${text} is not a reference; they start with 0, 1, 3 or 4, and count from ${first}`);
    if (said && said !== space)
      throw rowError(row, `${text} is in the ${space} space, but the row says ${said}; correct one`);
    return { space, address: number - first, bit, registers };
  });
}
