/** Builders that take the manual's own numbers: %R151.3 is `flag(151, 3, ...)`. */
import type { Details } from '../builders.ts';
import type { Row } from '../table.ts';
import { R_START } from './points.ts';

export const FLAGGED: Details = { deferred: true };

export function word(point: number, name: string, details: Details = {}): Row {
  return { address: R_START + point - 1, name, stored: true, ...details };
}

export function integer(
  point: number,
  name: string,
  min: number,
  max: number,
  preset: number,
  details: Details = {},
): Row {
  return word(point, name, { min, max, preset, ...(min < 0 && { type: 'i16' }), ...details });
}

export function real(
  point: number,
  name: string,
  min: number,
  max: number,
  preset: number,
  details: Details = {},
): Row {
  return word(point, name, { type: 'f32', min, max, preset, ...details });
}

/** The first choice is the preset. */
export function choice(point: number, name: string, choices: Record<number, string>, details: Details = {}): Row {
  return word(point, name, { choices, preset: Number(Object.keys(choices)[0]), ...details });
}

export function flag(point: number, bit: number, name: string, labels = ['No', 'Yes'], details: Details = {}): Row {
  return word(point, name, { bit: bit - 1, choices: { ...labels }, ...details });
}

/** Choices numbered 0, 1, 2 and so on, or from `first`. */
export function counted(labels: string, first = 0): Record<number, string> {
  return Object.fromEntries(labels.split('|').map((label, index) => [first + index, label]));
}

/** Choices numbered 1, 2, 4 and so on. */
export function doubled(labels: string): Record<number, string> {
  return Object.fromEntries(labels.split('|').map((label, index) => [2 ** index, label]));
}

export function menu(group: string, rows: Row[]): Row[] {
  return rows.map((row) => ({ ...row, group }));
}
