/** Parses YAML within limits. The library alone would spend minutes or gigabytes on some small files. */
import {
  Composer,
  CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  type LineCounter,
  type Node,
  Parser,
} from 'yaml';

const MAX_DEPTH = 32;
/** Twelve keys for each row of the longest register list. */
const MAX_VALUES = 500000;
/** In one pair of brackets: a value and a label for every number that a register can hold. */
const MAX_BRACKETED = 2 * 65536;
const MAX_LINES = 500000;
const MAX_ALIAS_USES = 2000;
/** Colons, commas, dashes and the like come with values: up to two each, and this many besides. */
const SPARE_MARKS = 1000;
const VALUE_TOKENS = /scalar$|^alias|^flow.*start$/;
const LAYOUT_TOKENS = new Set(['space', 'newline', 'comment', 'doc-mode', 'scalar']);
const TOO_DEEP = `it is nested deeper than the limit of ${MAX_DEPTH} levels`;
const TOO_MANY_ALIASES = `its aliases expand past the limit of ${MAX_ALIAS_USES} uses or ${MAX_VALUES} keys and values`;
const FIXES: Record<string, string> = { TAB_AS_INDENT: 'a tab is used to indent; YAML needs spaces' };

/** `offset` is where in the text. */
export class YamlError extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

function checkTokens(text: string): void {
  const count = { flowDepth: 0, markers: 0, values: 0, marks: 0, aliases: 0, lines: 0 };
  const bracketed = [0];
  let offset = 0;
  let isScalarText = false;
  let lastMark: string | null = null;
  for (const token of new Lexer().lex(text)) {
    // The lexer announces a plain scalar with a token of its own, which takes no room in the text.
    const type: string | null = isScalarText ? 'plain-scalar' : CST.tokenType(token);
    isScalarText = type === 'scalar';
    if (type === 'flow-map-start' || type === 'flow-seq-start') count.flowDepth++;
    else if (type === 'flow-map-end' || type === 'flow-seq-end') count.flowDepth--;
    else if (type === 'seq-item-ind' || type === 'explicit-key-ind') count.markers++;
    else if (type === 'alias') count.aliases++;
    else if (type === 'newline') {
      count.markers = 0;
      count.lines++;
    }
    if (!LAYOUT_TOKENS.has(type ?? '')) {
      if (type === 'comma' && lastMark === 'comma')
        throw new YamlError(offset, 'there are two commas in a row; remove one');
      count[VALUE_TOKENS.test(type ?? '') ? 'values' : 'marks']++;
      lastMark = type;
      if (VALUE_TOKENS.test(type ?? ''))
        bracketed[count.flowDepth] = type?.endsWith('start') ? 0 : bracketed[count.flowDepth] + 1;
    }
    if (count.values > MAX_VALUES)
      throw new YamlError(offset, `it has more than the limit of ${MAX_VALUES} keys and values; split it`);
    if (count.flowDepth > 0 && bracketed[count.flowDepth] > MAX_BRACKETED)
      throw new YamlError(offset, `these brackets hold more than the limit of ${MAX_BRACKETED} keys and values`);
    if (count.lines > MAX_LINES) throw new YamlError(offset, `it has more than the limit of ${MAX_LINES} lines`);
    if (count.aliases > MAX_ALIAS_USES) throw new YamlError(offset, TOO_MANY_ALIASES);
    if (count.flowDepth + count.markers > MAX_DEPTH) throw new YamlError(offset, TOO_DEEP);
    if (count.flowDepth < 0)
      throw new YamlError(offset, `this "${token}" closes nothing; remove it, or quote the text`);
    if (count.marks > 2 * count.values + SPARE_MARKS)
      throw new YamlError(offset, 'up to here it is nearly all punctuation; check that it is the right file');
    if (type !== 'scalar' && type !== 'doc-mode' && type !== 'flow-error-end') offset += token.length;
  }
}

function syntaxError(offset: number, code: string, message: string): YamlError {
  const advice = 'check the indentation, and quote text that has ": " or starts with a symbol';
  return new YamlError(offset, FIXES[code] ?? `${message}; ${advice}`);
}

function compose(text: string, lines: LineCounter): Document {
  // The library's check for repeated keys takes quadratic time; `Expansion` does it instead.
  const composer = new Composer({ merge: true, uniqueKeys: false, logLevel: 'silent' });
  let first: YamlError | undefined;
  // It would collect every error, each with a stack trace. It also catches this, and reports it as another.
  Object.assign(composer, {
    onError(source: number | number[] | { offset: number }, code: string, message: string, isWarning?: boolean): void {
      if (isWarning) return;
      const at = [source].flat()[0];
      first ??= syntaxError(typeof at === 'number' ? at : at.offset, code, message);
      throw first;
    },
  });
  function* tokens(): Generator<CST.Token> {
    let documents = 0;
    for (const token of new Parser(lines.addNewLine).parse(text)) {
      if (token.type === 'error') throw syntaxError(token.offset, '', token.message);
      if (token.type === 'document' && ++documents > 1)
        throw new YamlError(token.offset, 'there is a second document; remove this "---" line');
      yield token;
    }
  }
  const [document] = [...composer.compose(tokens(), true, text.length)];
  const [error] = document.errors;
  if (error) throw syntaxError(error.pos[0], error.code, error.message);
  return document;
}

/** Puts each alias's node in its place, and checks the keys and the size of what results. */
class Expansion {
  private readonly anchors = new Map<string, { node: Node; values: number; depth: number }>();
  private values = 0;
  private deepest = 0;

  walk(node: unknown, depth: number): unknown {
    if (!isNode(node)) return node;
    const offset = node.range?.[0] ?? 0;
    if (depth > MAX_DEPTH) throw new YamlError(offset, TOO_DEEP);
    if (isAlias(node)) {
      const anchor = this.anchors.get(node.source);
      if (!anchor)
        throw new YamlError(offset, `*${node.source} needs a whole &${node.source} before it; or quote the text`);
      this.values += anchor.values;
      this.deepest = Math.max(this.deepest, depth + anchor.depth);
      if (this.values > MAX_VALUES) throw new YamlError(offset, TOO_MANY_ALIASES);
      if (this.deepest > MAX_DEPTH) throw new YamlError(offset, TOO_DEEP);
      return anchor.node;
    }
    const [before, deepestBefore] = [this.values++, this.deepest];
    this.deepest = depth;
    if (isSeq(node)) node.items = node.items.map((item) => this.walk(item, depth + 1));
    if (isMap(node)) {
      const seen = new Set<unknown>();
      for (const pair of node.items) {
        const at = (pair.key as Node | null)?.range?.[0] ?? offset;
        if (!isScalar(pair.key)) throw new YamlError(at, 'a key must be plain text');
        if (seen.has(pair.key.value)) throw new YamlError(at, `"${pair.key.value}" is given twice; remove one`);
        seen.add(pair.key.value);
        this.walk(pair.key, depth);
        pair.value = this.walk(pair.value, depth + 1);
      }
    }
    if (node.anchor) this.anchors.set(node.anchor, { node, values: this.values - before, depth: this.deepest - depth });
    this.deepest = Math.max(this.deepest, deepestBefore);
    return node;
  }
}

export function parseYaml(text: string, lines: LineCounter): Document {
  checkTokens(text);
  const document = compose(text, lines);
  new Expansion().walk(document.contents, 0);
  return document;
}
