/** From a list as it was written to a table's rows. */
import { isReadOnly, rowType, rowWidth } from '../../profiles/builders.ts';
import type { Row, TypeName, WordOrder } from '../../profiles/table.ts';
import { quote } from '../../text/errors.ts';
import { toBoolean } from '../../text/parse.ts';
import { type Place, placesOf } from './addresses.ts';
import { type NumberReader, numberReader } from './numbers.ts';
import { type Field, type Reading, type RegisterList, rowError, type SourceRow, spellings, squash } from './source.ts';

const TYPES = spellings<TypeName>({
  bit: 'bit bool boolean coil',
  u16: 'u16 uint16 uint word unsigned unsigned16 unsignedint16 int16u ushort unsignedshort 16bitunsigned unsigned16bit enum enum16 bitfield bitfield16 bitmask',
  i16: 'i16 s16 int16 sint16 int signed signed16 signedint16 short 16bitsigned signed16bit',
  u32: 'u32 uint32 udint dword unsigned32 unsignedint32 int32u ulong unsignedlong 32bitunsigned unsigned32bit',
  i32: 'i32 s32 int32 sint32 dint signed32 signedint32 long 32bitsigned signed32bit',
  f32: 'f32 float float32 real real32 single ieee754 floatingpoint 32bitfloat',
  string: 'string str text ascii char',
});
const ORDERS = spellings<WordOrder>({
  'high-first': 'highfirst highwordfirst big bigendian be abcd msw mswfirst',
  'low-first': 'lowfirst lowwordfirst cdab lsw lswfirst swapped wordswap wordswapped',
});
const ACCESS = spellings({ r: 'r ro read readonly', rw: 'rw wr w wo readwrite readandwrite write writeonly' });
const ROLES = spellings({ setting: 'setting', output: 'output', command: 'command', communication: 'communication' });
const NOTHING = /^([-–—]+|n\/?a)$/i;
const PLACEHOLDER = /^(reserved|spare|unused|not used|-+)$/i;
const MAX_STRING_REGISTERS = 123;

/** Reads the cells of one row. */
class RowReader {
  constructor(
    private readonly source: SourceRow,
    private readonly readNumber: NumberReader,
  ) {}

  text(field: Field): string | undefined {
    const text = this.source.cells[field];
    return text === undefined || NOTHING.test(text) ? undefined : text;
  }

  number(field: Field, text = this.text(field)): number | undefined {
    return text === undefined ? undefined : this.readNumber(this.source, text, field);
  }

  word<T extends string>(field: Field, words: Map<string, T>, text = this.text(field)): T | undefined {
    if (text === undefined) return undefined;
    const meaning = words.get(squash(text));
    if (meaning) return meaning;
    throw this.error(`the ${field} ${quote(text)} is not known; use one of ${[...new Set(words.values())].join(', ')}`);
  }

  list(field: Field): string[] | undefined {
    return this.text(field)
      ?.split('|')
      .map((each) => each.trim());
  }

  error(message: string): Error {
    return rowError(this.source, message);
  }
}

function readShape(cells: RowReader, place: Place, reading: Reading): Partial<Row> {
  const [, stringType, characters] =
    /^(str|string|char|ascii|text)\s*[[(]?\s*(\d+)\s*[\])]?$/i.exec(cells.text('type') ?? '') ?? [];
  const type = cells.word('type', TYPES, stringType ?? cells.text('type'));
  const shape: Row = { address: 0, name: '', space: place.space, type, bit: place.bit ?? cells.number('bit') };
  const registers =
    cells.number('registers') ?? place.registers ?? (characters ? Math.ceil(Number(characters) / 2) : undefined);
  if (type === 'string') {
    if (!registers || !Number.isInteger(registers) || registers < 1 || registers > MAX_STRING_REGISTERS) {
      throw cells.error(
        `a string needs its size: 1 to ${MAX_STRING_REGISTERS} under "registers", or characters as in string(16)`,
      );
    }
    shape.length = registers;
  } else if (registers !== undefined && registers !== rowWidth(shape)) {
    throw cells.error(
      `it is ${registers} registers long, but its type (${rowType(shape)}) takes ${rowWidth(shape)}; correct the type or the length`,
    );
  }
  const wordOrder = cells.word('wordOrder', ORDERS) ?? (reading.wordOrder as WordOrder);
  return { ...shape, wordOrder: type !== 'string' && rowWidth(shape) === 2 ? wordOrder : undefined };
}

/** Limits, choices and the preset are written in engineering units. */
function readValues(cells: RowReader, shape: Row): Partial<Row> {
  if (rowType(shape) === 'string') return { preset: cells.text('preset') };
  const divisor = cells.number('divisor');
  const scale =
    divisor === undefined ? cells.number('scale', cells.text('scale')?.replace(/^[x×*]\s*/i, '')) : 1 / divisor;
  if (scale === 0 || scale === Infinity) throw cells.error('its scale cannot be 0');
  const offset = cells.number('offset');
  const raw = (value: number | undefined): number | undefined => {
    const exact = value === undefined ? undefined : (value - (offset ?? 0)) / (scale ?? 1);
    return exact === undefined || rowType(shape) === 'f32' || scale === undefined ? exact : Math.round(exact) + 0;
  };
  const range = cells.text('range');
  const ends = range && /^(\S+?)\s*(?:\.\.\.?|…|~|to|–|-)\s*(\S+)$/.exec(range)?.slice(1);
  if (range && !ends) throw cells.error(`the range ${quote(range)} should be like 0..100`);
  const limits = [
    raw(cells.number('min', cells.text('min') ?? ends?.[0])),
    raw(cells.number('max', cells.text('max') ?? ends?.[1])),
  ];
  const [min, max] = (scale ?? 1) < 0 ? limits.reverse() : limits;
  const choiceText = cells.text('choices');
  const entries = choiceText
    ?.split(choiceText.includes('|') ? '|' : /[;,\n]\s*(?=-?\d+\s*[=:])/)
    .map((entry): [number, string] => {
      const [, value, label] = /^\s*([^=:\s]+)\s*[=:]\s*(.*?)\s*$/s.exec(entry) ?? [];
      if (!value) throw cells.error(`the choices ${quote(choiceText)} should be like 0=Off|1=On`);
      return [raw(cells.number('choices', value)) as number, label];
    });
  const presetText = cells.text('preset');
  const spoken = entries?.find(
    ([, label]) => !/^[-\d]/.test(label) && squash(label) === squash(presetText ?? ' '),
  )?.[0];
  const flag =
    /^[a-z]+$/i.test(presetText ?? '') && typeof toBoolean(presetText) === 'boolean'
      ? Number(toBoolean(presetText))
      : undefined;
  // Without a preset, a row starts at the allowed value nearest to 0.
  const nearest =
    entries && (min ?? max) === undefined ? entries[0][0] : Math.max(min ?? -Infinity, Math.min(0, max ?? Infinity));
  const preset = spoken ?? flag ?? raw(cells.number('preset')) ?? nearest;
  return {
    scale,
    offset,
    min,
    max,
    preset: preset || undefined,
    choices: entries && Object.fromEntries(entries),
    replacement: raw(cells.number('replacement')),
  };
}

function readRow(cells: RowReader, place: Place, reading: Reading): Row {
  const label = cells.text('name')?.replace(/\s+/g, ' ');
  const name = label && !PLACEHOLDER.test(label) ? label : `${label ?? 'Unnamed'} ${place.space} ${place.address}`;
  const shape: Row = {
    ...readShape(cells, place, reading),
    address: place.address,
    name,
    readOnly: cells.word('access', ACCESS) === 'r',
  };
  const channels = cells.list('channel');
  const role =
    cells.word('role', ROLES) ?? (!isReadOnly(shape) && (channels || place.space === 'coil') ? 'output' : 'setting');
  const stored = toBoolean(cells.text('stored') ?? (role !== 'output' && role !== 'command' && !isReadOnly(shape)));
  if (typeof stored !== 'boolean') throw cells.error(`"stored" should be yes or no, not ${quote(stored)}`);
  const badChannel = channels?.find((each) => !/^[a-z][\w-]{0,39}$/i.test(each));
  if (badChannel !== undefined)
    throw cells.error(`${quote(badChannel)} cannot name a channel; use letters, digits, "-" and "_"`);
  return {
    ...shape,
    ...readValues(cells, shape),
    stored,
    role: role === 'setting' ? undefined : role,
    channel: channels?.length === 1 ? channels[0] : channels,
    aliases: cells.list('aliases'),
    unit: cells.text('unit'),
    group: cells.text('group'),
    reference: cells.text('reference'),
    note: cells.text('note'),
  };
}

/** In the order of the list. */
export function readRows(list: RegisterList, reading: Reading): Row[] {
  const places = placesOf(list, reading);
  const readNumber = numberReader(list, reading.decimal);
  return list.rows.map((source, index) => readRow(new RowReader(source, readNumber), places[index], reading));
}
