/** Checks data against a schema, and says what is wrong in a user's terms. */
import type * as z from 'zod/mini';
import { ConfigError, type KeyPath, quote, suggest } from './errors.ts';

type Issue = z.core.$ZodIssue;

/** The parts of a zod definition that lead to the schemas inside it. */
interface Definition {
  type: string;
  shape?: Record<string, z.core.$ZodType>;
  options?: z.core.$ZodType[];
  innerType?: z.core.$ZodType;
  out?: z.core.$ZodType;
  element?: z.core.$ZodType;
  valueType?: z.core.$ZodType;
}

const KINDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'keys with values',
  record: 'keys with values',
};

function keysAt(schema: z.core.$ZodType | undefined, path: KeyPath): string[] {
  if (!schema) return [];
  const definition = schema._zod.def as Definition;
  if (definition.options) return [...new Set(definition.options.flatMap((option) => keysAt(option, path)))];
  const wrapped = definition.innerType ?? definition.out;
  if (wrapped) return keysAt(wrapped, path);
  if (path.length === 0) return Object.keys(definition.shape ?? {});
  return keysAt(definition.shape?.[path[0]] ?? definition.element ?? definition.valueType, path.slice(1));
}

/** Of a union's branches, the issues of the one that the value was meant to be. */
function flatten(issue: Issue): Issue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const isOtherKind = (each: Issue): boolean =>
    each.path.length === 0 && (each.code === 'invalid_type' || each.code === 'custom');
  const meant = issue.errors.filter((branch) => !branch.some(isOtherKind));
  const branch =
    meant.find((issues) => issues.some((each) => each.path.length > 0 || each.code === 'unrecognized_keys')) ??
    meant[0];
  return branch ? branch.flatMap((each) => flatten({ ...each, path: [...issue.path, ...each.path] })) : [issue];
}

function describe(issue: Issue): string {
  const given = quote(issue.input);
  switch (issue.code) {
    case 'invalid_type':
      return issue.input === undefined
        ? 'this key is required'
        : `${given} should be ${KINDS[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      if (typeof issue.values[0] === 'number') return `${given} should be ${issue.values.join(' or ')}`;
      return `${given} is not valid. ${suggest(String(issue.input), issue.values.map(String))}`;
    case 'too_big':
      if (typeof issue.input === 'number') return `${given} is too high; the most is ${issue.maximum}`;
      return `it is too long; the limit is ${issue.maximum} ${issue.origin === 'array' ? 'entries' : 'characters'}`;
    case 'too_small':
      return typeof issue.input === 'number'
        ? `${given} is too low; the least is ${issue.minimum}`
        : 'it is empty; give a value';
    case 'invalid_union': {
      const kinds = issue.errors.flat().flatMap((each) => (each.code === 'invalid_type' ? [KINDS[each.expected]] : []));
      if (issue.input === undefined) return 'this key is required';
      return `${given} should be ${[...new Set(kinds)].join(' or ')}`;
    }
    case 'invalid_key':
      return 'this name is not allowed here; see docs/espruino.md';
    default:
      return issue.message;
  }
}

export function validate<T>(schema: z.ZodMiniType<T>, data: unknown): T {
  const result = schema.safeParse(data, { reportInput: true });
  if (result.success) return result.data;
  const issues = result.error.issues.flatMap(flatten);
  // A misspelt key also makes the right one missing, and is the more useful half.
  const issue = issues.find((each) => each.code === 'unrecognized_keys') ?? issues[0];
  const path = issue.path as KeyPath;
  if (issue.code !== 'unrecognized_keys') throw new ConfigError(path, describe(issue));
  const key = issue.keys[0];
  throw new ConfigError([...path, key], `unknown key ${quote(key)}. ${suggest(key, keysAt(schema, path))}`);
}
