import { CST, type Document, isMap, isScalar, isSeq, Lexer, LineCounter, type Node, parseDocument } from 'yaml';
import { ConfigError, describePath, type KeyPath, messageOf, UsageError } from '../errors.ts';
import { readTextFile } from '../text-file.ts';

const MAX_DEPTH = 32;
/** Twelve keys for each row of the longest register list. */
const MAX_VALUES = 500000;
const VALUE_TOKENS = /scalar$|^alias|start$/;
const MAX_ALIAS_USES = 2000;
const FIXES: Record<string, string> = {
  TAB_AS_INDENT: 'a tab is used to indent; YAML needs spaces',
  MULTIPLE_DOCS: 'there is a second document; remove this "---" line',
};

/** Refuses what the parser would run out of stack on, or take many seconds over. */
function checkSize(path: string, text: string): void {
  let flowDepth = 0;
  let markers = 0;
  let values = 0;
  for (const token of new Lexer().lex(text)) {
    const type = CST.tokenType(token);
    if (type === 'flow-map-start' || type === 'flow-seq-start') flowDepth++;
    else if (type === 'flow-map-end' || type === 'flow-seq-end') flowDepth--;
    else if (type === 'seq-item-ind' || type === 'explicit-key-ind') markers++;
    else if (type === 'newline') markers = 0;
    if (type && VALUE_TOKENS.test(type) && ++values > MAX_VALUES)
      throw new UsageError(`${path} has more than the limit of ${MAX_VALUES} keys and values; split it`);
    if (flowDepth + markers > MAX_DEPTH)
      throw new UsageError(`${path} is nested deeper than the limit of ${MAX_DEPTH} levels`);
  }
}

/** A YAML file that can say which line a key is on. */
export class YamlFile {
  readonly data: unknown;
  private readonly lines = new LineCounter();
  private readonly document: Document;

  constructor(readonly path: string) {
    // Word processors and mail programs curl quotes, which YAML would then take as part of the value.
    const text = readTextFile(path).replace(/(?<=[\s[{,])[“”]([^“”"\n]*)[“”](?=[\s\]},]|$)/g, '"$1"');
    checkSize(path, text);
    // The library's check for repeated keys takes quadratic time; `checkKeys` does it instead.
    this.document = parseDocument(text, {
      lineCounter: this.lines,
      prettyErrors: false,
      merge: true,
      uniqueKeys: false,
      logLevel: 'silent',
    });
    const error = this.document.errors[0];
    if (error) {
      const reason =
        FIXES[error.code] ??
        `${error.message}; check the indentation, and quote text that has ": " or starts with a symbol`;
      throw new UsageError(`${path}:${this.lines.linePos(error.pos[0]).line}: ${reason}`);
    }
    this.checkKeys(this.document.contents, 0);
    try {
      // A key with nothing after it has its entries commented out. For an allow list, that must not mean "anyone".
      const dropEmpty = (key: unknown, value: unknown): unknown => value ?? (key === 'allow' ? [] : undefined);
      this.data = this.document.toJS({ maxAliasCount: MAX_ALIAS_USES, reviver: dropEmpty }) ?? {};
    } catch (failure) {
      const isBomb = /excessive|call stack/i.test(messageOf(failure));
      throw new UsageError(
        `${path}: ${isBomb ? `its aliases expand past the limit of ${MAX_ALIAS_USES} uses` : messageOf(failure)}`,
      );
    }
  }

  /** Runs `work`, and gives a `ConfigError` from it this file's name and line. */
  async explain<T>(work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      const key = error.path.length ? `${describePath(error.path)}: ` : '';
      throw new UsageError(`${this.path}:${this.lineOf(error.path)}: ${key}${error.message}`);
    }
  }

  /** A value's text as it was written. */
  sourceOf(path: KeyPath): string | undefined {
    const node = this.document.getIn(path, true);
    return isScalar(node) ? node.source : undefined;
  }

  private checkKeys(node: unknown, depth: number): void {
    if (depth > MAX_DEPTH) throw new UsageError(`${this.path} is nested deeper than the limit of ${MAX_DEPTH} levels`);
    if (isSeq(node)) for (const item of node.items) this.checkKeys(item, depth + 1);
    if (!isMap(node)) return;
    const seen = new Set<unknown>();
    for (const { key, value } of node.items) {
      const line = this.lines.linePos((key as Node | null)?.range?.[0] ?? 0).line;
      if (!isScalar(key)) throw new UsageError(`${this.path}:${line}: a key must be plain text`);
      if (seen.has(key.value)) throw new UsageError(`${this.path}:${line}: "${key.value}" is given twice; remove one`);
      seen.add(key.value);
      this.checkKeys(value, depth + 1);
    }
  }

  /** The line of a key, or of the nearest thing around it that the file has. */
  lineOf(path: KeyPath): number {
    let node: unknown = this.document.contents;
    let offset = (node as Node | null)?.range?.[0] ?? 0;
    for (const key of path) {
      const pair = isMap(node)
        ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
        : undefined;
      const item = isSeq(node) && typeof key === 'number' ? node.items[key] : undefined;
      const found = (pair?.key ?? item) as Node | undefined;
      if (!found) continue;
      offset = found.range?.[0] ?? offset;
      node = pair ? pair.value : item;
    }
    return this.lines.linePos(offset).line;
  }
}
