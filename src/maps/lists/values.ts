/** Each row's scale, limits, choices and preset. */
import { isFloat, rowType, typeRange } from '../../profiles/builders.ts';
import type { Row } from '../../profiles/table.ts';
import { quote } from '../../text/errors.ts';
import { toBoolean } from '../../text/parse.ts';
import type { Cells, Context } from './cells.ts';
import { RowError } from './findings.ts';
import type { Shaped } from './shapes.ts';
import { NO_SCALE, squash } from './vocabulary.ts';

/** A row's numbers as they are written, before it is settled what they are in. */
export interface Valued extends Shaped {
  scale?: number;
  /** The scale is a bare number, which some lists divide by. */
  isFactor: boolean;
  /** The scale is part of the unit, as in 0.1V. Numbers beside that are in such units, and so raw. */
  isInUnit: boolean;
  unit?: string;
  offset?: number;
  min?: number;
  max?: number;
  preset?: number;
  choices?: [number, string][];
}

function readScale(cells: Cells): Pick<Valued, 'scale' | 'unit' | 'isFactor' | 'isInUnit'> {
  const [text = '', unit] = [cells.text('scale'), cells.text('unit')];
  const plain = { unit, isFactor: false, isInUnit: false };
  const [, over = cells.text('divisor')] = /^(?:1\s*\/|÷|\/)\s*(.+)/.exec(text) ?? [];
  const [, power] = /^(?:[x×*]\s*)?10\s*\^\s*\(?(-?\d+)\)?$/.exec(text) ?? [];
  if (over) return { ...plain, scale: 1 / (cells.number('divisor', over) as number) };
  if (power) return { ...plain, scale: Number(`1e${power}`) };
  if (text && !NO_SCALE.test(text)) {
    const bare = text.replace(/^[x×*]\s*/i, '');
    const hasNumbers = (['min', 'max', 'range', 'preset'] as const).some((field) =>
      /[1-9]/.test(cells.text(field) ?? ''),
    );
    const scale = hasNumbers ? cells.number('scale', bare) : cells.numberOrProse('scale', bare);
    const isFactor = /^[-\d.,]+$/.test(text) && !!cells.source.dialect.mayDivide;
    return { ...plain, scale, unit: unit ?? (scale ? /\d\s*([\p{L}%°℃/]+)$/u.exec(bare)?.[1] : undefined), isFactor };
  }
  const [, step, rest] =
    (!cells.context.list.isStrict && /^[x×*]?\s*(0[.,]0*[125]|10+)\s*([\p{L}%°℃][^\d=:]*)?$/u.exec(unit ?? '')) || [];
  return step ? { scale: Number(step.replace(',', '.')), unit: rest, isFactor: false, isInUnit: true } : plain;
}

function rangeIn(cells: Cells, text: string): number[] | undefined {
  const [, both] = /^(?:±|\+\/-)\s*(.*)/.exec(text) ?? [];
  const pattern =
    /^[[(]/.test(text) && !text.startsWith('(-)')
      ? /^[[(]\s*(\S+?)\s*(?:[;~]|,|\.\.|to)\s*(\S+?)\s*[\])]\D*$/
      : /^(-? ?\S+?(?: ?[\p{L}%°]+)??)\s*(?:\.\.\.?|…|~|～|to|–|-)\s*(\S+(?: \D+)?)$/u;
  const ends = (both ? [`-${both}`, both] : text.length < 80 && pattern.exec(text)?.slice(1)) || [''];
  const numbers = ends.map((end) => cells.tryNumber('range', end));
  return numbers.includes(undefined) ? undefined : (numbers as number[]);
}

function choicesIn(cells: Cells, text: string): [number, string][] | undefined {
  const entries = text
    .split(text.includes('|') ? '|' : /[;,\n]\s*(?=-?\d+\s*[=:])|(?<=\p{L})\s+(?=\d+\s*[=:]\s*\p{L})/u)
    .map((entry) => /^\s*([^=:\s]+)\s*[=:]\s*(.*?)\s*$/s.exec(entry) ?? [])
    .map(([, value = '', label]) => [cells.tryNumber('choices', value), label]);
  return entries.some(([value]) => value === undefined) ? undefined : (entries as [number, string][]);
}

export function readValues(shaped: Shaped): Valued {
  const { cells, row } = shaped;
  if (row.type === 'string' || shaped.isPart)
    return { ...shaped, unit: cells.text('unit'), isFactor: false, isInUnit: false };
  const scaling = readScale(cells);
  if (scaling.scale === 0 || scaling.scale === Infinity) {
    if (!cells.context.list.isBorrowed) throw new RowError('its scale cannot be 0');
    scaling.scale = undefined;
  }
  let [range, choices]: [number[] | undefined, Valued['choices']] = [undefined, undefined];
  // Either column may hold either.
  for (const [field, example] of [
    ['range', '0..100'],
    ['choices', '0=Off|1=On'],
  ] as const) {
    const text = cells.text(field);
    if (!text) continue;
    const [asChoices, asRange] = [choicesIn(cells, text), rangeIn(cells, text)];
    if (asChoices) choices = asChoices;
    else if (asRange) range ??= asRange;
    else cells.passOver(`the ${field} ${quote(text)} is not like ${example}`);
  }
  const limits = [cells.numberOrProse('min') ?? range?.[0], cells.numberOrProse('max') ?? range?.[1]];
  const [min, max] = limits.join() === '0,0' && !cells.context.list.isStrict ? [] : limits;
  const text = cells.text('preset') ?? '';
  const spoken = choices?.find(([, label]) => !/^[-\d]/.test(label) && squash(label) === squash(text || ' '))?.[0];
  const flag = /^[a-z]+$/i.test(text) && typeof toBoolean(text) === 'boolean' ? Number(toBoolean(text)) : undefined;
  return {
    ...shaped,
    ...scaling,
    offset: cells.number('offset'),
    min,
    max,
    choices,
    preset: spoken ?? flag ?? cells.numberOrProse('preset'),
  };
}

/** How a list's scales, and the numbers beside them, are meant. */
export interface Convention {
  divides: boolean;
  isRaw: boolean;
}

function scaleOf({ scale, isFactor }: Valued, { divides }: Convention): number | undefined {
  return scale && divides && isFactor ? 1 / scale : scale;
}

function exactRaw(valued: Valued, value: number, convention: Convention): number {
  return convention.isRaw ? value : (value - (valued.offset ?? 0)) / (scaleOf(valued, convention) ?? 1);
}

const numbersOf = ({ min, max, preset }: Valued): number[] => [min, max, preset].filter(Boolean) as number[];
const isPowerOfTen = ({ scale = 1 }: Valued): boolean => /^10+$/.test(String(Math.abs(scale)));

/** Tries each reading on the rows: the right one gives whole numbers that fit their types. */
export function conventionOf(all: Valued[], { reading, findings }: Context): Convention {
  const scaled = all.filter((each) => (each.scale ?? 1) !== 1 && !each.isInUnit && !isFloat(each.row));
  const telling = scaled.filter((each) => numbersOf(each).length);
  const factors = scaled.filter((each) => each.isFactor && isPowerOfTen(each));
  const misfits = (convention: Convention): number =>
    telling.filter((each) =>
      numbersOf(each).some((value) => {
        const raw = exactRaw(each, value, convention);
        const [lowest, highest] = typeRange(each.row);
        const mustBeWhole = convention.isRaw || convention.divides || (each.isFactor && isPowerOfTen(each));
        return raw < lowest - 1.5 || raw > highest + 1.5 || (mustBeWhole && Math.abs(raw - Math.round(raw)) > 1e-4);
      }),
    ).length;
  // With raw limits the direction changes no byte, and factors that are all 10, 100 and so on divide.
  const rawDivides =
    reading.factor === 'auto' ? factors.length > 0 && scaled.every(isPowerOfTen) : reading.factor === 'divides';
  const candidates = [
    reading.factor !== 'divides' && reading.limits !== 'raw' && { divides: false, isRaw: false },
    reading.limits !== 'raw' &&
      (reading.factor === 'divides' || (reading.factor === 'auto' && factors.length > 0)) && {
        divides: true,
        isRaw: false,
      },
    reading.limits !== 'scaled' && { divides: rawDivides, isRaw: true },
  ].filter(Boolean) as Convention[];
  const fewest = Math.min(...candidates.map(misfits));
  const best = candidates.filter((each) => misfits(each) === fewest);
  const { dialect, where } = (telling.find((each) => factors.includes(each)) ?? telling[0])?.source ?? {};
  const isTrusted =
    best[0] === candidates[0] &&
    !dialect?.mayBeRaw &&
    !(dialect?.isForeign && reading.factor === 'auto' && factors.length);
  if (where && best.length > 1 && !isTrusted) {
    const options = best.map(
      ({ divides, isRaw }) =>
        `--option ${isRaw ? 'limits=raw' : divides ? 'factor=divides' : factors.length ? 'factor=multiplies' : 'limits=scaled'}`,
    );
    findings.ask(
      where,
      `the list does not show how its limits and defaults go with its scale. Say which: ${options.join(' or ')}.`,
    );
  }
  if (scaled.some((each) => each.isFactor))
    findings.taken.add(
      `The value is the raw number ${best[0].divides ? 'divided' : 'multiplied'} by the factor; --option factor=${best[0].divides ? 'multiplies' : 'divides'} changes that.`,
    );
  if (telling.length)
    findings.taken.add(
      `Limits and defaults are ${best[0].isRaw ? 'raw' : 'in engineering units'}; --option limits=${best[0].isRaw ? 'scaled' : 'raw'} changes that.`,
    );
  return best[0];
}

export function rawValues(valued: Valued, usual: Convention): Partial<Row> {
  const { cells, row, offset, unit } = valued;
  const { list, reading, findings } = cells.context;
  if (row.type === 'string') return { unit, preset: cells.text('preset') };
  const isRaw = valued.isInUnit
    ? reading.limits !== 'scaled' && numbersOf(valued).every(Number.isInteger)
    : usual.isRaw;
  if (valued.isInUnit)
    findings.taken.add(
      'A unit such as 0.1V is a scale, and whole numbers beside it are raw; --option limits=scaled changes that.',
    );
  const scale = scaleOf(valued, usual);
  const raw = (value: number | undefined): number | undefined => {
    const exact = value === undefined ? undefined : exactRaw(valued, value, { ...usual, isRaw });
    return exact === undefined || isFloat(row) || scale === undefined ? exact : Math.round(exact) + 0;
  };
  const [lowest, highest] = typeRange(row);
  const limits = [raw(valued.min), raw(valued.max)].map((limit) =>
    // 0 to 65536 is a common way to say "anything".
    limit !== undefined && !list.isStrict && (limit === highest + 1 || limit === lowest - 1)
      ? limit - Math.sign(limit)
      : limit,
  );
  const isReversed = (scale ?? 1) < 0 && !isRaw && !((limits[0] as number) < (limits[1] as number));
  let [min, max] = isReversed ? limits.reverse() : limits;
  let choices = valued.choices?.map(([value, label]) => [raw(value) as number, label] as const);
  const given = raw(valued.preset);
  const fits = (value: number | undefined): boolean =>
    value === undefined || (value >= lowest && value <= highest && (isFloat(row) || Number.isInteger(value)));
  const hasRange = (min ?? max) !== undefined;
  const isInside = (value: number): boolean =>
    choices?.some(([each]) => each === value) ||
    ((hasRange || !choices) && value >= (min ?? lowest) && value <= (max ?? highest));
  const isSound =
    [min, max, ...(choices ?? []).map(([value]) => value)].every(fits) &&
    (min ?? lowest) <= (max ?? highest) &&
    (!given || isInside(given));
  if (!isSound && list.isBorrowed) {
    cells.passOver(`the range does not fit the type (${rowType(row)}) or the default`);
    [min, max, choices] = [undefined, undefined, undefined];
  }
  // Without a preset, a row starts at the allowed value nearest to 0.
  const nearest = choices && !hasRange ? choices[0][0] : Math.max(min ?? -Infinity, Math.min(0, max ?? Infinity));
  const preset = given === undefined || (given === 0 && list.isBorrowed && !isInside(0)) ? nearest : given;
  return {
    scale,
    offset,
    unit,
    min,
    max,
    preset: preset || undefined,
    choices: choices && Object.fromEntries(choices),
    replacement: raw(cells.number('replacement')),
  };
}
