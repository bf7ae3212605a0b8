/** From a sheet's lines to a list's rows: past titles, headings, continuations and appendices. */
import { quote, suggest, UsageError } from '../../text/errors.ts';
import { toBoolean } from '../../text/parse.ts';
import { type Column, HEADER_SEARCH_LINES, headerScore, judgeColumns } from './columns.ts';
import type { Findings } from './findings.ts';
import { asPlainSheet } from './poll-lists.ts';
import {
  type Dialect,
  MAX_LINES,
  MAX_ROWS,
  type Reading,
  type RegisterList,
  type Sheet,
  type SourceRow,
} from './source.ts';
import { checkTwins, type Lined } from './twins.ts';
import { FROM_ONE, FROM_ZERO, MULTIPLIES, NOTHING, squash, type Use } from './vocabulary.ts';
import { addressIn, spaceInPhrase, typeIn } from './words.ts';

const BIT_ROW = /^(?:bit|b)\s*(\d\d?)$/i;
const MAX_NOTE = 2000;

function isTicked(text: string): boolean {
  return toBoolean(text) === true || /^[xy✓✔]$/i.test(text);
}

/** Columns that say what a field does in other terms. */
const CONVERSIONS: Partial<Record<Use, (text: string, cells: SourceRow['cells']) => SourceRow['cells']>> = {
  ignore: () => ({}),
  end: (text, { address = '' }) => ({ address: text && /^[^-~,]+$/.test(address) ? `${address}-${text}` : address }),
  bytes: (text, { registers }) => ({
    registers: registers ?? (Number(text) ? String(Math.ceil(Number(text) / 2)) : undefined),
  }),
  gain: (text, { scale, divisor }) => (text && !scale && !divisor ? { divisor: text } : {}),
  decimals: (text, { scale, divisor, type = '' }) =>
    Number(text) && !scale && !divisor && !typeIn(type)?.type.startsWith('f') ? { divisor: `1e${Number(text)}` } : {},
  writable: (text, { access }) => ({ access: access ?? (isTicked(text) ? 'rw' : 'r') }),
  readOnly: (text, { access }) => ({ access: access ?? (isTicked(text) ? 'r' : 'rw') }),
};

/** The lines under one header. */
class Table {
  readonly lines: Lined[] = [];
  private readonly dialect: Dialect;
  private readonly address: Column;
  private group: string | undefined;
  private defaults: string[] = [];
  private isAfterBreak = false;
  private inAppendix = false;

  constructor(
    private readonly columns: Column[],
    private readonly width: number,
    public section: string | undefined,
    private readonly findings: Findings,
  ) {
    this.address = this.column('address') as Column;
    const title = squash(this.address.title);
    const scale = this.column('scale');
    this.dialect = {
      isHex: title.includes('hex'),
      numbering: FROM_ZERO.test(title) ? 'zero-based' : FROM_ONE.test(title) ? 'one-based' : undefined,
      isForeign: !this.address.isOwn || this.address.titled === 'registers' || !this.column('name')?.isOwn,
      mayDivide: scale && !MULTIPLIES.test(squash(scale.title)),
      mayBeRaw: !scale && !this.column('divisor') && !!(this.column('gain') ?? this.column('decimals')),
    };
  }

  read(record: string[], where: string): void {
    const filled = record.filter(Boolean);
    const written = (record[this.address.index] ?? '').replace(NOTHING, '');
    const hasAddress = addressIn(written, this.dialect.isHex) !== undefined;
    const wasAfterBreak = this.isAfterBreak;
    this.isAfterBreak = filled.length === 0;
    if (filled.length === 0 || (filled[0].startsWith('#') && !hasAddress)) return;
    if (filled.length === 1 && !/^\d\S*(\s|$)/.test(written) && !hasAddress) this.readHeading(record, filled[0]);
    else if (filled.length === 1 && !hasAddress && spaceInPhrase(written)) this.readHeading(record, written);
    else if (this.inAppendix && !(hasAddress && typeIn(this.cell(record, 'type')))) this.passOver(where);
    else if (hasAddress) this.add(record, where);
    else if (!written && /^defaults?$/i.test(filled[0]))
      this.defaults = this.columns.map(
        ({ index }) => (record[index] !== filled[0] && record[index]) || this.defaults[index],
      );
    else if (filled.some((text) => BIT_ROW.test(text)) && this.lines.length) this.addBit(record, where);
    else if (typeIn(this.cell(record, 'type')) && this.cell(record, 'name')) this.add(record, where);
    else if (wasAfterBreak && this.lines.length && !filled.some((text) => /^\d+$/.test(text))) {
      this.inAppendix = true;
      this.passOver(where);
    } else if (this.lines.length === 0 && !/\d{2}/.test(written))
      this.findings.taken.add(`${where} is taken as part of the header.`);
    else if (!written && !this.cell(record, 'name')) this.continueLast(record);
    else if (!written && this.dialect.isForeign) this.findings.notice(where, 'it has no address, and is passed over');
    else this.add(record, where);
  }

  finish(): SourceRow[] {
    const lines = checkTwins(this.lines, this.columns, this.findings);
    const used = this.columns
      .filter(({ use }) => use)
      .sort((a, b) => Number(!!CONVERSIONS[a.use as Use]) - Number(!!CONVERSIONS[b.use as Use]));
    const spare = this.dialect.isForeign
      ? this.columns.filter(({ titled }) => titled === 'name' || titled === 'note')
      : [];
    for (const { source, record } of lines) {
      const cells: SourceRow['cells'] = {};
      for (const { use, index } of used as (Column & { use: Use })[])
        Object.assign(cells, CONVERSIONS[use]?.(record[index] ?? '', cells) ?? { [use]: record[index] || undefined });
      cells.name ??= spare.map(({ index }) => record[index]?.split('\n')[0].slice(0, 80)).find(Boolean);
      source.cells = { ...cells, group: cells.group ?? source.cells.group, ...(source.cells.name && source.cells) };
    }
    // A program that holds every number as a float writes 40001.0, and does not mean bit 0.
    const rows = lines.map(({ source }) => source);
    if (
      rows.every(({ cells }) => /^\d+[.,]0$/.test(cells.address ?? '')) &&
      !rows.every(({ cells }) => /^(bit|bool)/i.test(cells.type ?? ''))
    )
      for (const { cells } of rows) cells.address = cells.address?.slice(0, -2);
    return rows;
  }

  private column(use: Use): Column | undefined {
    return this.columns.find((each) => each.use === use);
  }

  private cell(record: string[], use: Use): string {
    return record[this.column(use)?.index ?? -1] ?? '';
  }

  private passOver(where: string): void {
    this.findings.notice(where, 'it is taken for part of an appendix, and passed over');
  }

  /** One cell of words is a heading, or more of the row above. */
  private readHeading(record: string[], text: string): void {
    const section = spaceInPhrase(text);
    if (!section && this.lines.length && /^-?\d+\s*[=:]/.test(text)) {
      this.continueLast(record);
      return;
    }
    if (section) this.inAppendix = false;
    this.section = section ?? this.section;
    this.group = text;
    this.isAfterBreak = true;
  }

  private add(given: string[], where: string, cells: SourceRow['cells'] = {}): void {
    this.inAppendix = false;
    const record = this.columns.map(({ index }) => given[index] || this.defaults[index] || '');
    if (given.slice(this.width).some(Boolean) && this.columns.at(-1)?.use !== 'note')
      this.findings.fault(
        where,
        'it has more cells than the header; put quotes around a value that contains the separator',
      );
    else
      this.lines.push({
        source: { where, cells: { group: this.group, ...cells }, dialect: this.dialect, section: this.section },
        record,
      });
  }

  /** "Bit 3, Motor hot" under a register. */
  private addBit(record: string[], where: string): void {
    const { record: above } = this.lines.at(-1) as Lined;
    const bit = BIT_ROW.exec(record.find((text) => BIT_ROW.test(text)) as string)?.[1];
    const isWord = (typeIn(this.cell(above, 'type'))?.type ?? 'u16') === 'u16';
    const name = [this.cell(record, 'name'), ...record].find((text) => /\p{L}{2}/u.test(text) && !BIT_ROW.test(text));
    const kept: (Use | undefined)[] = ['address', 'space', 'access', 'writable', 'readOnly', 'slave', 'stored'];
    if (!isWord || !name || Number(bit) > 15 || this.cell(above, 'bit')) this.continueLast(record);
    else
      this.add(
        this.columns.map(({ use, index }) => (kept.includes(use) ? above[index] : '')),
        where,
        { name, bit },
      );
  }

  /** More choices stay choices. All else becomes part of the note. */
  private continueLast(record: string[]): void {
    const { record: above } = this.lines.at(-1) ?? { record: [] as string[] };
    for (const { use, index } of this.columns.filter(({ index }) => record[index])) {
      const target = use === 'choices' || use === 'range' ? index : this.column('note')?.index;
      if (target !== undefined && (above[target]?.length ?? 0) < MAX_NOTE)
        above[target] = `${above[target]}\n${record[index]}`.trim();
    }
  }
}

/** A header with titles that are known; or else the line above the first that has an address, if it is as wide. */
function headersOf({ records }: Sheet): number[] {
  const mayBeHeader = (record: string[]): boolean =>
    record.filter(Boolean).length > 1 && !record.some((text) => addressIn(text));
  const known = records.flatMap((record, index) => (mayBeHeader(record) && headerScore(record) ? index : []));
  if (known[0] < HEADER_SEARCH_LINES) return known;
  const first = records.findIndex((record) => record.filter(Boolean).length > 1 && !mayBeHeader(record));
  return [
    records.slice(0, Math.max(first, 0)).findLastIndex((record) => mayBeHeader(record) && !record[0].startsWith('#')),
  ];
}

function readSheet(sheet: Sheet, reading: Reading, findings: Findings, list: RegisterList): string | undefined {
  const { records, label } = sheet;
  const headers = headersOf(sheet);
  const above = [
    sheet.name.replace(/\.\w+$/, ''),
    ...records.slice(0, Math.max(0, headers[0])).map((record) => record.join(' ')),
  ];
  let section: string | undefined = above
    .slice(reading.space === 'auto' ? 0 : 1)
    .map(spaceInPhrase)
    .findLast(Boolean);
  // A header that is only repeated, as on each page of a manual, starts no new table.
  const starts = headers.filter(
    (at, index) => index === 0 || records[at].join() !== records[headers[index - 1]].join(),
  );
  for (const [index, at] of starts.entries()) {
    const header = records[at] ?? [];
    const body = records
      .slice(at + 1, starts[index + 1])
      .map((record) => (record.join() === header.join() ? [] : record));
    const columns = judgeColumns(header, body, index ? '' : reading.columns);
    if (!columns.some(({ use }) => use === 'address') || (at < 0 && !columns.some(({ use }) => use === 'name'))) {
      if (index) findings.notice(`${label}: row ${at + 1}`, 'this table has no addresses, and is passed over');
      if (index) continue;
      const fix = `say which column has them, as in --option columns=address:${at < 0 ? '1,name:2' : '2'} (a title or a number)`;
      return at < 0
        ? `${label} has no header row, and no plain column of addresses; ${fix}`
        : `${label}: row ${at + 1}: no title here says "address"; ${fix}`;
    }
    const table = new Table(columns, header.length || columns.length, section, findings);
    for (const [offset, record] of body.entries()) table.read(record, `${label}: row ${at + offset + 2}`);
    list.rows = list.rows.concat(table.finish());
    section = table.section;
    const unused = columns.filter(({ use, title, index }) => !use && (title || body.some((record) => record[index])));
    list.isBorrowed ||= unused.length > 0 || columns.some(({ use, isOwn }) => use && !isOwn);
    if (unused.length)
      findings.notice(label, `these columns are not used: ${unused.map((each) => each.label).join(', ')}`);
    const used = columns.filter(({ use }) => use && use !== 'ignore');
    findings.taken.add(`Columns: ${used.map((each) => `${each.label} as ${each.use}`).join(', ')}.`);
  }
  return undefined;
}

export function listFrom(path: string, sheets: Sheet[], reading: Reading, findings: Findings): RegisterList {
  const tooLong = (): UsageError =>
    new UsageError(
      `${path} has more than the limit of ${MAX_ROWS} rows or ${MAX_LINES} lines; keep the registers that are used`,
    );
  if (sheets.some(({ records }) => records.length > MAX_LINES)) throw tooLong();
  const named = sheets.filter(
    ({ name }, index) => name.toLowerCase() === reading.sheet.toLowerCase() || String(index + 1) === reading.sheet,
  );
  if (reading.sheet && named.length === 0)
    throw new UsageError(
      `${path} has no sheet ${quote(reading.sheet)}. ${suggest(
        reading.sheet,
        sheets.map(({ name }) => name),
      )}`,
    );
  const titled = sheets.filter(({ records }) => records.slice(0, HEADER_SEARCH_LINES).some(headerScore));
  const chosen = (
    [named.slice(0, 1), titled].find((each) => each.length) ??
    sheets.toSorted((a, b) => b.records.length - a.records.length).slice(0, 1)
  ).map(asPlainSheet);
  if (sheets.length > 1)
    findings.taken.add(
      `Sheets: ${chosen.map(({ name }) => quote(name)).join(', ')}; --option sheet=NAME takes one alone.`,
    );
  const list: RegisterList = { rows: [] };
  const failures = chosen.flatMap((sheet) => readSheet(sheet, reading, findings, list) ?? []);
  if (list.rows.length === 0) {
    if (!failures.length) findings.settle(0, { skips: false, allowsSlips: false });
    throw new UsageError(failures[0] ?? `${path} has a header and no rows; add a register`);
  }
  for (const failure of failures) findings.notice('passed over', failure);
  if (list.rows.length > MAX_ROWS) throw tooLong();
  const hasCommas = list.rows.some(({ cells }) =>
    /\d,\d/.test([cells.scale, cells.min, cells.max, cells.preset].join(' ')),
  );
  return { ...list, decimal: chosen[0].hasPoints && !hasCommas ? 'point' : undefined };
}
