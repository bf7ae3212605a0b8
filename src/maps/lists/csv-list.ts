/** A register list as people copy it out of a manual or save it from a spreadsheet. */
import { parse } from 'csv-parse/sync';
import { messageOf, quote, UsageError } from '../../text/errors.ts';
import { readTextFile } from '../../text/text-file.ts';
import { SPACE_WORDS } from './addresses.ts';
import { type Field, MAX_ROWS, type RegisterList, type SourceRow, spellings, squash } from './source.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const HEADER_SEARCH_LINES = 100;
const MAX_LINE_BYTES = 65536;
/** Room for a heading or a blank line beside every row. Those after the last row do not count. */
const MAX_LINES = 3 * MAX_ROWS;

const TITLES = spellings<Field>({
  address:
    'address addr adresse register reg registeraddress regaddress regaddr registernumber registerno modbusaddress modbusregister ' +
    'startaddress wireaddress pduaddress protocoladdress',
  name: 'name parameter parametername registername label tag tagname variable point pointname signal bezeichnung',
  space: 'space table area registertype objecttype function functioncode functioncodes fc',
  type: 'type datatype format dataformat datentyp',
  bit: 'bit bitnumber bitno',
  registers: 'registers length size words count regs numberofregisters noofregisters',
  wordOrder: 'wordorder order byteorder endian endianness',
  access: 'access rw readwrite accesstype permission',
  min: 'min minimum minvalue',
  max: 'max maximum maxvalue',
  range: 'range limits',
  choices: 'choices values enum enumeration',
  replacement: 'replacement',
  unit: 'unit units uom einheit',
  scale: 'scale scaling scalefactor multiplier factor resolution',
  divisor: 'divisor divider',
  offset: 'offset',
  preset: 'preset default defaultvalue initial initialvalue value',
  stored: 'stored persistent retentive nonvolatile',
  role: 'role',
  channel: 'channel',
  aliases: 'aliases',
  group: 'group menu section category',
  reference: 'reference ref manual',
  note: 'note notes description comment comments remark remarks',
});
const QUALIFIERS = /(hexadecimal|hex|decimal|dec|zerobased|0based|onebased|1based|base0|base1)/g;

/** The column of each field, or undefined if these cells are not a header. */
function columnsOf(cells: string[]): Map<Field, number> | undefined {
  const columns = new Map<Field, number>();
  const fieldOf = (title: string): Field | undefined =>
    TITLES.get(squash(title)) ??
    TITLES.get(squash(title.replace(/[([].*/, ''))) ??
    (TITLES.get(squash(title).replace(QUALIFIERS, '')) === 'address' ? 'address' : undefined);
  // A byte count is not a register count.
  const fields = cells.map((title) =>
    fieldOf(title) === 'registers' && /byte/i.test(title) ? undefined : fieldOf(title),
  );
  fields.forEach((field, index) => {
    if (field && !columns.has(field)) columns.set(field, index);
  });
  const promote = (to: Field, from: Field): void => {
    if (columns.has(to) || !columns.has(from)) return;
    columns.set(to, columns.get(from) as number);
    columns.delete(from);
  };
  promote('address', 'reference');
  promote('address', 'offset');
  promote('name', 'note');
  return columns.has('address') && columns.has('name') ? columns : undefined;
}

function split(text: string, delimiter: string): string[][] {
  const records = parse(text, {
    delimiter,
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: MAX_LINE_BYTES,
    to: MAX_LINES + 1,
  }) as string[][];
  // The apostrophe is what keeps a spreadsheet from running text as a formula.
  return records.map((cells) =>
    cells.map((cell) =>
      cell
        .trim()
        .replace(/^"(.*)"$/s, '$1')
        .replace(/^'(?=['=+\-@\d])/, ''),
    ),
  );
}

/** A spreadsheet may save thousands of empty rows after the last. */
function withoutEmptyEnd(text: string, delimiter: string): string {
  let end = text.length;
  while (end > 0 && `${delimiter} \n`.includes(text[end - 1])) end--;
  return text.slice(0, end);
}

function findDelimiter(path: string, text: string): string {
  for (const line of text.split('\n', HEADER_SEARCH_LINES)) {
    const sizes = DELIMITERS.map((delimiter) => columnsOf(line.slice(0, MAX_LINE_BYTES).split(delimiter))?.size ?? 0);
    if (Math.max(...sizes) > 0) return DELIMITERS[sizes.indexOf(Math.max(...sizes))];
  }
  throw new UsageError(`${path} has no header row; it needs one with at least an "Address" and a "Name" column`);
}

function tooLong(path: string): UsageError {
  return new UsageError(
    `${path} has more than the limit of ${MAX_ROWS} rows or ${MAX_LINES} lines; keep the registers that are used`,
  );
}

export function readCsvList(path: string): RegisterList {
  const notices: string[] = [];
  const text = readTextFile(path, () =>
    notices.push(`${path} was read as Windows-1252; if its names look wrong, save it as CSV UTF-8`),
  );
  const delimiter = findDelimiter(
    path,
    text.replace(/"[^"]{0,200}"/g, (quoted) => quoted.replaceAll('\n', ' ')),
  );
  let records: string[][];
  try {
    records = split(withoutEmptyEnd(text, delimiter), delimiter);
  } catch (error) {
    throw new UsageError(`${path}: ${messageOf(error)}; check its quotes`);
  }
  if (records.length > MAX_LINES) throw tooLong(path);
  const headerAt = records.findIndex((cells) => columnsOf(cells));
  const header = records[headerAt];
  const columns = header && columnsOf(header);
  if (!columns) throw new UsageError(`${path}: its header row cannot be read; check its quotes`);

  const rows: SourceRow[] = [];
  let group: string | undefined;
  records.forEach((record, index) => {
    const filled = record.filter(Boolean);
    if (index <= headerAt || filled.length === 0 || record.join() === header.join() || filled[0].startsWith('#'))
      return;
    const where = `${path}: row ${index + 1}`;
    // A line with one cell of words is a heading or a footnote.
    if (filled.length === 1 && !/^\d\S*(\s|$)/.test(record[columns.get('address') as number] ?? '')) {
      group = filled[0];
      return;
    }
    if (record.slice(header.length).some(Boolean)) {
      throw new UsageError(
        `${where} has more cells than the header; put quotes around a value that contains ${quote(delimiter)}`,
      );
    }
    const cells = Object.fromEntries([...columns].map(([field, column]) => [field, record[column] || undefined]));
    rows.push({ where, cells: { ...cells, group: cells.group ?? group } });
  });
  if (rows.length === 0) throw new UsageError(`${path} has a header and no rows; add a register`);
  if (rows.length > MAX_ROWS) throw tooLong(path);

  // "Type" is as often the kind of register as the kind of number.
  const isSpace = (row: SourceRow): boolean => !row.cells.type || SPACE_WORDS.has(squash(row.cells.type));
  if (!columns.has('space') && columns.has('type') && rows.every(isSpace)) {
    const other = header.findIndex(
      (title, index) => index !== columns.get('type') && TITLES.get(squash(title)) === 'type',
    );
    for (const row of rows)
      Object.assign(row.cells, {
        space: row.cells.type,
        type: records[Number(/\d+$/.exec(row.where)) - 1][other] || undefined,
      });
    columns.set('space', other);
  }
  const title = squash(header[columns.get('address') as number]);
  const numbering = /wire|pdu|protocol|offset|zerobased|0based|base0/.test(title)
    ? 'zero-based'
    : /onebased|1based|base1/.test(title)
      ? 'one-based'
      : undefined;
  const unused = header.filter((each, index) => each && ![...columns.values()].includes(index));
  if (unused.length) notices.push(`${path}: these columns are not used: ${unused.map(quote).join(', ')}`);
  // A program that holds every number as a float writes 40001.0, and does not mean bit 0.
  if (
    rows.every(({ cells }) => /^\d+[.,]0$/.test(cells.address ?? '')) &&
    !rows.every(({ cells }) => /^(bit|bool)/i.test(cells.type ?? ''))
  ) {
    for (const { cells } of rows) cells.address = cells.address?.slice(0, -2);
  }
  return {
    rows,
    addressIs: { hex: title.includes('hex'), numbering },
    decimal:
      delimiter === ',' &&
      !rows.some((row) => /\d,\d/.test([row.cells.scale, row.cells.min, row.cells.max, row.cells.preset].join(' ')))
        ? 'point'
        : undefined,
    notices,
  };
}
