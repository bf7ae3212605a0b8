/** What one cell says, judged by itself. Each gives undefined for a text that is not of its kind. */
import type { TypeName, WordOrder } from '../../profiles/table.ts';
import {
  type BusSpace,
  INTEGER_WORDS,
  lookUp,
  ORDER_SUFFIX,
  ORDERS,
  SPACE_PHRASES,
  SPACES,
  STRUCT_TYPES,
  squash,
  TYPES,
  UNSIGNED,
} from './vocabulary.ts';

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

export interface TypeWord {
  type: TypeName;
  order?: WordOrder | 'little';
  /** The number in string(16). */
  size?: number;
  /** The number in BIT03. */
  bit?: number;
  /** It has fewer bits than a register, which it may share. */
  isNarrow?: boolean;
}

function plainType(word: string): TypeWord | undefined {
  const type = TYPES.get(word);
  if (type) return { type };
  const [, before, width, after] = /^(\D*)(\d+)(\D*)$/.exec(word) ?? [];
  const letters = `${before}${after}`;
  const bits = Number(width);
  if (!letters || !INTEGER_WORDS.test(letters)) return undefined;
  if (![8, 16, 32, 64].includes(bits) && !(bits < 16 && /^bits?$/.test(after) && !before)) return undefined;
  const sign = UNSIGNED.test(letters) && !/^s/.test(letters) ? 'u' : 'i';
  return { type: `${sign}${Math.max(16, bits)}` as TypeName, isNarrow: bits < 16 };
}

export function typeIn(text: string): TypeWord | undefined {
  if (text.length > 60) return undefined;
  const [, size] = /^(?:str|string|char|ascii|text)\s*[[(_]?\s*(\d+)\s*[\])]?$/i.exec(text) ?? [];
  if (size) return { type: 'string', size: Number(size) };
  const [, bit] = /^bit ?(0\d|1[0-5])$/i.exec(text) ?? [];
  if (bit) return { type: 'bit', bit: Number(bit) };
  const [, direction, letter] = /^([<>!])(\w)(?::.*)?$/.exec(text) ?? [];
  if (letter)
    return STRUCT_TYPES[letter] && { type: STRUCT_TYPES[letter], order: direction === '<' ? 'little' : 'high-first' };
  const word = squash(text);
  const suffix = ORDER_SUFFIX.exec(word)?.[0];
  const ordered = suffix ? plainType(word.slice(0, -suffix.length)) : undefined;
  return plainType(word) ?? (ordered && { ...ordered, order: ORDERS.get(suffix as string) });
}

/** The space that a heading or a name speaks of, if it is only one. */
export function spaceInPhrase(text: string): BusSpace | undefined {
  const phrase = text.toLowerCase().replace(/[^\p{L}\d]/gu, '');
  const spaces = SPACE_PHRASES.filter(([pattern]) => pattern.test(phrase));
  return spaces.length === 1 ? spaces[0][1] : undefined;
}

export function spaceWordIn(text: string): BusSpace | undefined {
  return (
    lookUp(SPACES, text.replace(/^(modbus|mb|read)[ _]/i, '')) ?? (text.length < 30 ? spaceInPhrase(text) : undefined)
  );
}

/** A word, or function codes. */
export function spaceIn(text: string): BusSpace | undefined {
  const codes = (text.match(/0x[\da-f]{2}|\d+/gi) ?? []).map((code) => BY_FUNCTION[Number(code)]);
  return spaceWordIn(text) ?? (codes.includes('holding') ? 'holding' : codes[0]);
}

export interface AddressText {
  first: string;
  /** Of a range or a pair. */
  last?: string;
  bit?: number;
}

const NUMBER = String.raw`(?:0x|\$|&h)?[\da-fx]+h?`;
const ADDRESS = new RegExp(
  String.raw`^(-1|${NUMBER})(?:\s*[.,:]\s*(?:b|bit)?(\d\d?)|(?:\s*(?:-|–|~|～|\.\.\.?|…|\/|to|,|;|\+|&|\s)\s*(${NUMBER})){1,8})?$`,
  'i',
);

/** Hex without a mark counts only where the column's title says so. */
export function addressIn(given: string, isHex = false): AddressText | undefined {
  if (given.length > 80) return undefined;
  const text = given
    .replace(/^(\d{1,3})[ ,.'\u202f](\d{3})$/, '$1$2')
    .replace(/\s+/g, ' ')
    .replace(/^\[(.*)\]$/, '$1');
  const [, first, bit, last] = ADDRESS.exec(text) ?? [];
  const isNumber = (each: string): boolean => numberIn(each, isHex) !== undefined || /^[134]x\d+$/i.test(each);
  if (!first || !isNumber(first) || (last && !isNumber(last))) return undefined;
  return { first, last, bit: bit === undefined ? undefined : Number(bit) };
}

export function numberIn(text: string, isHex = false): { value: number; isHex: boolean } | undefined {
  const marked = /^(?:0x|\$|&h)([\da-f]+)$|^([\da-f]+)h$/i.exec(text)?.slice(1).find(Boolean);
  const digits = marked ?? (isHex && /^[\da-f]+$/i.test(text) ? text : undefined);
  if (digits) return { value: Number.parseInt(digits, 16), isHex: true };
  return /^(-1|\d+)$/.test(text) ? { value: Number(text), isHex: false } : undefined;
}
