/** A profile's options, from YAML values or from the text of `--option`. */

import type { OptionSpec, Options, OptionValue, Profile } from '../profiles/table.ts';
import { ConfigError, type KeyPath, quote, suggest } from '../text/errors.ts';
import { toBoolean, toNumber } from '../text/parse.ts';

export function describeOption(spec: OptionSpec): string {
  if (spec.kind === 'choice') return spec.choices.join(' or ');
  if (spec.kind === 'boolean') return 'true or false';
  if (spec.kind === 'text') return 'text';
  return `${spec.kind === 'list' ? 'a list of numbers' : 'a whole number'} from ${spec.min} to ${spec.max}`;
}

function parse(spec: OptionSpec, value: unknown): OptionValue | undefined {
  if (spec.kind === 'choice') return spec.choices.find((choice) => choice === String(value).trim().toLowerCase());
  if (spec.kind === 'boolean') return typeof toBoolean(value) === 'boolean' ? (toBoolean(value) as boolean) : undefined;
  if (spec.kind === 'text')
    return [value].flat().some((each) => typeof each === 'object') ? undefined : String(value).trim();
  const parts =
    spec.kind === 'list' && typeof value === 'string' ? value.split(/[\s,[\]]+/).filter(Boolean) : [value].flat();
  const numbers = parts.map(toNumber) as number[];
  if (!numbers.every((each) => Number.isInteger(each) && each >= spec.min && each <= spec.max)) return undefined;
  if (spec.kind === 'list') return numbers;
  return Array.isArray(value) ? undefined : numbers[0];
}

/**
 * Every option of the profile, with defaults. `others` are the options of other profiles: one left behind by a change
 * of profile is passed to `ignore`, so that swapping the device takes one line.
 */
export function resolveOptions(
  profile: Profile,
  given: Record<string, unknown>,
  path: KeyPath,
  others: string[] = [],
  ignore?: (key: string) => void,
): Options {
  const specs = profile.options ?? {};
  const options = Object.fromEntries(Object.entries(specs).map(([key, spec]) => [key, spec.default]));
  for (const [givenKey, value] of Object.entries(given)) {
    const key = Object.keys(specs).find((each) => each.toLowerCase() === givenKey.toLowerCase());
    if (!key && others.includes(givenKey)) {
      ignore?.(givenKey);
      continue;
    }
    if (!key) {
      throw new ConfigError(
        [...path, givenKey],
        `${profile.name} has no option ${quote(givenKey)}. ${suggest(givenKey, Object.keys(specs))}`,
      );
    }
    const parsed = parse(specs[key], value);
    if (parsed === undefined) {
      throw new ConfigError(
        [...path, givenKey],
        `option ${key} should be ${describeOption(specs[key])}, not ${quote(value)}`,
      );
    }
    options[key] = parsed;
  }
  return options;
}
