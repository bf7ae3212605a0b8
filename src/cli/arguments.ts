/** Parsers for the values of flags. */
import { InvalidArgumentError } from 'commander';
import { toNumber } from '../text/parse.ts';

export function numberIn(min: number, max: number, whole = true): (text: string) => number {
  return (text) => {
    const value = toNumber(text);
    if (typeof value === 'number' && value >= min && value <= max && (!whole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`Give a ${whole ? 'whole ' : ''}number from ${min} to ${max}.`);
  };
}

/** A word in any letter case, or its first letter. */
export function wordIn<const T extends string>(...words: T[]): (text: string) => T {
  return (text) => {
    const word = words.find((each) => each === text.toLowerCase() || each[0] === text.toLowerCase());
    if (word) return word;
    throw new InvalidArgumentError(`Give one of ${words.join(', ')}.`);
  };
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function keyValue(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Give it as KEY=VALUE.');
  return { ...earlier, [text.slice(0, at).trim()]: text.slice(at + 1) };
}

/** Such as 1-10,32. */
export function addressRanges(text: string): number[] {
  const address = numberIn(1, 255);
  const all = text.split(',').flatMap((range) => {
    const [first, last = first, ...rest] = range.split('-').map(address);
    if (rest.length || last < first) throw new InvalidArgumentError('Give addresses like 1-10,32.');
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
  return [...new Set(all)];
}
