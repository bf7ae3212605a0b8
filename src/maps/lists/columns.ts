/** What each column is: by the user's word, by its title, and by what it holds. */
import { quote, suggest, UsageError } from '../../text/errors.ts';
import { toBoolean } from '../../text/parse.ts';
import { FIELDS } from './source.ts';
import {
  ACCESS,
  ADDRESS_QUALIFIERS,
  lookUp,
  NOTHING,
  ORDERS,
  OTHER_TITLES,
  OWN_TITLES,
  ROLES,
  squash,
  TITLE_PATTERNS,
  type Use,
} from './vocabulary.ts';
import { addressIn, spaceIn, spaceWordIn, typeIn } from './words.ts';

export const HEADER_SEARCH_LINES = 100;
const MAX_COLUMNS = 200;
const SAMPLED_ROWS = 2000;
const USES: Use[] = [...FIELDS, 'end', 'bytes', 'gain', 'decimals', 'writable', 'readOnly', 'slave', 'ignore'];

export interface Column {
  index: number;
  /** Its title, or failing that its number, for messages. */
  label: string;
  title: string;
  /** What the title suggests. */
  titled?: Use;
  /** The title is one of iobox's own. */
  isOwn: boolean;
  /** The user has said what it is. */
  isNamed?: boolean;
  use?: Use;
}

const isFlag = (text: string): boolean => typeof toBoolean(text) === 'boolean' || /^[xyn✓✔]$/i.test(text);
const isCount = (text: string): boolean => /^\d+(\.0)?$/.test(text);

/** A title alone is not enough for these. */
const HOLDS: Partial<Record<Use, (text: string) => unknown>> = {
  space: spaceIn,
  type: typeIn,
  access: (text) => lookUp(ACCESS, text),
  wordOrder: (text) => lookUp(ORDERS, text),
  role: (text) => lookUp(ROLES, text),
  channel: (text) => /^[a-z]/i.test(text),
  registers: isCount,
  bytes: isCount,
  decimals: isCount,
  slave: isCount,
  bit: isCount,
  writable: isFlag,
  readOnly: isFlag,
  end: (text) => addressIn(text, true),
};
/** These show themselves, whatever their titles. */
const SHOWS: [Use, (text: string) => unknown][] = [
  ['space', (text) => text.length > 2 && spaceWordIn(text)],
  ['type', typeIn],
  ['access', (text) => lookUp(ACCESS, text)],
];

function readTitle(title: string): Pick<Column, 'titled' | 'isOwn'> {
  const inTable = (words: Map<string, Use>): Use | undefined =>
    lookUp(words, title) ??
    lookUp(words, title.replace(/[([].*/s, '')) ??
    (words.get(squash(title).replace(ADDRESS_QUALIFIERS, '')) === 'address' ? 'address' : undefined);
  if (title.length > 80) return { isOwn: false };
  const own = inTable(OWN_TITLES);
  const titled = own ?? inTable(OTHER_TITLES) ?? TITLE_PATTERNS.find(([pattern]) => pattern.test(squash(title)))?.[1];
  return { titled: titled === 'registers' && /byte/i.test(title) ? 'bytes' : titled, isOwn: own !== undefined };
}

/** How many different things these cells are titles of; or 0, if they are no header of a register list. */
export function headerScore(cells: string[]): number {
  if (cells.some((cell) => addressIn(cell.trim()))) return 0;
  const titles = cells.slice(0, MAX_COLUMNS).map(readTitle);
  const uses = new Set(titles.flatMap(({ titled }) => titled ?? []));
  const hasAddress = uses.has('address') || uses.has('reference') || uses.has('offset');
  const isSure = hasAddress && (uses.has('name') || uses.has('note') || uses.has('type'));
  return isSure || uses.size >= 4 ? uses.size : 0;
}

function applyOption(columns: Column[], option: string): void {
  for (const entry of option.split(',').filter(Boolean)) {
    const [, given = entry, which = ''] = /^\s*(\w+)\s*[:=]\s*(.*?)\s*$/.exec(entry) ?? [];
    const use = USES.find((each) => each.toLowerCase() === given.toLowerCase());
    if (!use)
      throw new UsageError(
        `option columns is like "address:Reg No,ignore:3"; ${quote(given)} is not a field. ${suggest(given, USES)}`,
      );
    const column =
      columns.find(({ title }) => title.toLowerCase().replace(/\s+/g, ' ') === which.toLowerCase()) ??
      columns[Number(which) - 1];
    if (!column)
      throw new UsageError(
        `option columns: there is no column ${quote(which)}. ${suggest(
          which,
          columns.map(({ title }) => title),
        )}`,
      );
    Object.assign(column, { use, titled: use, isNamed: true });
  }
}

/** Gives each use to one column at most. */
class Judge {
  private readonly sample: string[][];

  constructor(
    private readonly columns: Column[],
    body: string[][],
  ) {
    this.sample = body.filter((record) => record.filter(Boolean).length > 1).slice(0, SAMPLED_ROWS);
  }

  run(): void {
    this.findAddress();
    const address = this.holder('address');
    if (!address) return;
    const rows = this.sample.filter((record) => addressIn(record[address.index] ?? '', this.isHex(address)));
    this.sample.splice(0, this.sample.length, ...rows);
    const fits = (column: Column): boolean => {
      const holds = HOLDS[column.titled as Use];
      return !holds || this.share(column, holds, 1) >= 0.5;
    };
    const byTitle = (accepts: (column: Column) => boolean): void => {
      for (const column of this.columns) if (column.titled && accepts(column)) this.give(column.titled, column);
    };
    // "Type" is as often the kind of register as the kind of number.
    this.give(
      'space',
      this.free().find((each) => each.titled === 'space' && fits(each)),
    );
    this.give(
      'space',
      this.free().find((each) => each.titled === 'type' && this.share(each, spaceWordIn) === 1),
    );
    byTitle((column) => column.isOwn && fits(column));
    const note = this.holder('note');
    const [named] = this.free()
      .filter(({ titled }) => titled === 'name')
      .sort((a, b) => this.variety(b) - this.variety(a));
    const isBetter = (column: Column): boolean =>
      !named || this.variety(column) > 3 * this.variety(named) || (address.isOwn && this.variety(column) === 1);
    if (note && !note.isNamed && !this.holder('name') && isBetter(note)) note.use = 'name';
    this.give('name', named);
    byTitle(fits);
    for (const [use, shows] of SHOWS) {
      if (use === 'access' && (this.holder('writable') ?? this.holder('readOnly'))) continue;
      this.give(
        use,
        this.free().find((each) => each.titled !== 'role' && this.share(each, shows) >= 0.9),
      );
    }
    // Words that are not known here matter too much to be passed over, so they are asked about.
    byTitle(({ titled, isOwn }) => isOwn && (titled === 'type' || titled === 'access' || titled === 'wordOrder'));
    byTitle((column) => column.titled === 'space' && /space|type|code/.test(squash(column.title)));
    const isWordy = (column: Column): boolean =>
      this.share(column, (text) => /\p{L}/u.test(text) && !addressIn(text)) > 0.9;
    this.give(
      'name',
      this.free().find((each) => isWordy(each) && this.variety(each) > 0.5),
    );
  }

  private findAddress(): void {
    const holds = (column: Column): boolean => this.share(column, (text) => addressIn(text, this.isHex(column))) >= 0.5;
    const titled = (use: Use, isOwn: boolean): Column[] =>
      this.free().filter((each) => each.titled === use && each.isOwn === isOwn);
    const ranked = [
      ...titled('address', true),
      ...titled('reference', true),
      ...titled('offset', true),
      ...titled('address', false),
    ];
    const rest = this.free().filter(
      (each) =>
        (each.titled ? each.titled === 'registers' && this.variety(each) > 0.3 : this.variety(each) > 0.7) &&
        holds(each),
    );
    // Of several, one is likely to be the row's number.
    const marked = rest.filter((each) => this.share(each, (text) => /^(0x|[0134]\d{4})/i.test(text)) > 0.9);
    const shown = [rest, marked].find((each) => each.length === 1)?.[0];
    this.give('address', ranked.find(holds) ?? (shown && this.sample.length > 1 ? shown : ranked[0]));
  }

  private isHex(column: Column): boolean {
    return squash(column.title).includes('hex');
  }

  private holder(use: Use): Column | undefined {
    return this.columns.find((column) => column.use === use);
  }

  private free(): Column[] {
    return this.columns.filter((column) => !column.use);
  }

  private give(use: Use, column: Column | undefined): void {
    if (column && !column.use && !this.holder(use)) column.use = use;
  }

  private filled({ index }: Column): string[] {
    return this.sample.map((record) => record[index]).filter((text) => text && !NOTHING.test(text));
  }

  private share(column: Column, test: (text: string) => unknown, ifEmpty = 0): number {
    const filled = this.filled(column);
    return filled.length ? filled.filter(test).length / filled.length : ifEmpty;
  }

  /** 1 if every row has its own value there. */
  private variety(column: Column): number {
    return new Set(this.filled(column)).size / (this.sample.length || 1);
  }
}

export function judgeColumns(header: string[], body: string[][], option: string): Column[] {
  const width = body.slice(0, SAMPLED_ROWS).reduce((most, record) => Math.max(most, record.length), 0);
  const columns = Array.from({ length: Math.min(header.length || width, MAX_COLUMNS) }, (_, index): Column => {
    const title = header[index] ?? '';
    return { index, title, label: title ? quote(title) : `column ${index + 1}`, ...readTitle(title) };
  });
  applyOption(columns, option);
  new Judge(columns, body).run();
  return columns;
}
