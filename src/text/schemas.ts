/** Schemas for single values that take them as people type them: in capitals, in quotes, or as yes and no. */
import * as z from 'zod/mini';
import { toBoolean, toNumber } from './parse.ts';

function lenient<T extends z.ZodMiniType>(convert: (value: unknown) => unknown, schema: T) {
  return z.pipe(z.transform(convert), schema);
}

export function number(min: number, max: number) {
  return lenient(toNumber, z.number().check(z.gte(min), z.lte(max)));
}

export function integer(min: number, max: number) {
  return lenient(toNumber, z.int().check(z.gte(min), z.lte(max)));
}

export function oneOfNumbers<const T extends number[]>(...values: T) {
  return lenient(toNumber, z.literal(values));
}

export function word<const T extends string[]>(...values: T) {
  const spell = (value: unknown): unknown =>
    values.find((each) => typeof value === 'string' && each.toLowerCase() === value.trim().toLowerCase()) ?? value;
  return lenient(spell, z.literal(values));
}

export const flag = lenient(toBoolean, z.boolean());

export const text = lenient(
  (value) => (typeof value === 'number' ? String(value) : value),
  z.string().check(z.minLength(1), z.maxLength(1000)),
);

/** One value stands for a list of one. */
export function list<T extends z.ZodMiniType>(item: T, max: number) {
  return lenient(
    (value) => (value === undefined || Array.isArray(value) ? value : [value]),
    z.array(item).check(z.maxLength(max)),
  );
}

/** A key that may be left out, with the help that an editor shows for it. */
export function optional<T extends z.ZodMiniType>(schema: T, description: string) {
  const made = z.optional(schema);
  z.globalRegistry.add(made, { description });
  return made;
}

/** Entries by name. */
export function named<T extends z.ZodMiniType>(entry: T, max: number) {
  return z
    .record(z.string(), entry)
    .check(z.refine((entries) => Object.keys(entries).length <= max, `it has more than ${max} entries`));
}
