/** Each row's type, size and byte order. */
import { rowType, rowWidth } from '../../profiles/builders.ts';
import type { Row, WordOrder } from '../../profiles/table.ts';
import { quote, UsageError } from '../../text/errors.ts';
import type { Place } from './addresses.ts';
import { Cells, type Context } from './cells.ts';
import { askFor, RowError } from './findings.ts';
import { ORDERS } from './vocabulary.ts';
import { type TypeWord, typeIn } from './words.ts';

const MAX_STRING_REGISTERS = 123;
const MAX_REPEATS = 2000;

export interface Shaped extends Place {
  cells: Cells;
  row: Row;
  /** An array, or a range of reserved addresses, is the same row several times. */
  repeats: number;
  /** It is a few bits of its register. */
  isPart: boolean;
}

function namedTypes(option: string): Map<string, TypeWord> {
  return new Map(
    option
      .split(',')
      .filter(Boolean)
      .map((entry) => {
        const [, word, name = ''] = /^\s*(.*?)\s*[:=]\s*([^:=]*?)\s*$/.exec(entry) ?? [];
        const type = typeIn(name);
        if (!type) throw new UsageError(`option types is like "T1:u16,T2:f32"; ${quote(entry)} names no type`);
        return [word.toLowerCase(), type];
      }),
  );
}

function orderFor(cells: Cells, word: TypeWord | undefined, row: Row): WordOrder | undefined {
  const { reading, findings } = cells.context;
  const width = rowWidth(row);
  const said = cells.word('wordOrder', ORDERS) ?? word?.order;
  const usual = reading.wordOrder === 'auto' ? undefined : (reading.wordOrder as WordOrder);
  if (row.type === 'string' || rowType(row) === 'bit') return undefined;
  if (said === 'little' && !usual) {
    const choices = ['low-first', 'low-first-swapped', 'high-first'];
    findings.ask(
      cells.source.where,
      `little-endian is CDAB to some authors, DCBA to others and ABCD to a few. ${askFor('wordOrder', ...choices)}`,
    );
  }
  if (width > 1 && !said && !usual)
    findings.taken.add(
      'Values of several registers have the high word first; --option wordOrder=low-first changes that.',
    );
  const order = said === 'little' ? usual : (said ?? (width > 1 ? usual : undefined));
  return width > 1 ? (order ?? 'high-first') : order?.endsWith('swapped') ? order : undefined;
}

export function shapesOf(places: Place[], context: Context): Shaped[] {
  const { list, findings } = context;
  const named = namedTypes(context.reading.types);
  const wordOf = ({ source }: Place): TypeWord | undefined =>
    named.get(source.cells.type?.toLowerCase() ?? '') ?? typeIn(source.cells.type ?? '');
  const gapAfter = (index: number): number =>
    places[index + 1]?.space === places[index].space ? places[index + 1].address - places[index].address : 0;
  const count = (test: (word: TypeWord, index: number) => boolean): number =>
    places.filter((place, index) => wordOf(place) && test(wordOf(place) as TypeWord, index)).length;
  const lengthIs = (perRegister: number): number =>
    count(
      ({ type }, index) =>
        type !== 'string' &&
        Number(places[index].source.cells.registers) === perRegister * rowWidth({ address: 0, name: '', type }),
    );
  const lengthUnit = [2, 16].find((unit) => lengthIs(unit) > 1 && lengthIs(unit) > 4 * lengthIs(1)) ?? 1;
  if (lengthUnit > 1) findings.taken.add(`Lengths are in ${lengthUnit === 2 ? 'bytes' : 'bits'}, as the types show.`);
  const sizeIs = (perRegister: number): number =>
    count(({ size = 0 }, index) => size > 1 && gapAfter(index) === Math.ceil(size / perRegister));
  const sizesAreRegisters = list.isBorrowed && sizeIs(1) > 1 && sizeIs(1) > 4 * sizeIs(2);
  if (sizesAreRegisters) findings.taken.add("A string's size is in registers, as the addresses show.");

  return findings.each(places, (place, index): Shaped => {
    const cells = new Cells(place.source, context);
    const [text, word] = [cells.text('type'), wordOf(place)];
    if (text && !word)
      throw new RowError(
        `the type ${quote(text)} is not known; say what it is, as in --option ${quote(`types=${text}:u16`)} (or i16, u32, i32, f32, u64, i64, f64, bit, string)`,
      );
    const bit = place.bit ?? word?.bit ?? cells.number('bit');
    const isPart = !!word?.isNarrow && bit !== undefined;
    const inBitSpace = place.space === 'coil' || place.space === 'discrete';
    // Some lists give a coil the type of the variable behind it, or a named bit that of its register.
    const isBit = list.isBorrowed && !isPart && (inBitSpace || bit !== undefined) && /^[ui]16$/.test(word?.type ?? '');
    const row: Row = {
      address: place.address,
      name: '',
      space: place.space,
      type: isBit ? 'bit' : word?.type,
      bit: isPart ? undefined : bit,
    };
    const length = cells.number('registers');
    const given = length === undefined ? place.registers : Math.ceil(length / lengthUnit);
    if (row.type === 'string') {
      row.length =
        given ??
        (word?.size && Math.ceil(word.size / (sizesAreRegisters ? 1 : 2))) ??
        (list.isBorrowed ? gapAfter(index) : 0);
      if (!Number.isInteger(row.length) || row.length < 1 || row.length > MAX_STRING_REGISTERS)
        throw new RowError(
          `a string needs its size: 1 to ${MAX_STRING_REGISTERS} under "registers", or characters as in string(16)`,
        );
    }
    const repeats = (given ?? rowWidth(row)) / rowWidth(row);
    const mayRepeat = list.isBorrowed || /^(reserved|spare)/i.test(cells.text('name') ?? '');
    if (repeats !== 1 && !(mayRepeat && Number.isInteger(repeats) && repeats > 1 && repeats <= MAX_REPEATS))
      throw new RowError(
        `it is ${given} registers long, but its type (${rowType(row)}) takes ${rowWidth(row)}; correct the type or the length`,
      );
    if (repeats > 1) findings.taken.add('A row that is longer than its type is several values of that type.');
    return { ...place, cells, row: { ...row, wordOrder: orderFor(cells, word, row) }, repeats, isPart };
  });
}
