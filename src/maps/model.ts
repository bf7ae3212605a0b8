import type { ModbusFunction } from '../core/behaviour.ts';
import type { Device } from '../core/device.ts';
import { standardFunctions } from '../core/functions/table.ts';
import { PROFILES } from '../profiles/index.ts';
import { pack } from '../profiles/pack.ts';
import type { Options, Profile, Table } from '../profiles/table.ts';
import { tableProblems } from '../profiles/validate.ts';
import { ConfigError, type KeyPath, quote, suggest } from '../text/errors.ts';
import { withFixedReplies } from './fixed-replies.ts';

/** A profile with its options chosen. Units that are alike share one. */
export interface Model {
  profile: Profile;
  options: Options;
  table: Table;
  device: Device;
  functions: ModbusFunction[];
  /** The device as a master sees it, if a list has given its parameters other addresses. */
  wire?: Model;
}

export function findProfile(name: string | Profile, path: KeyPath): Profile {
  if (typeof name !== 'string') return name;
  const profile = PROFILES.find((each) => each.name === name.trim().toLowerCase());
  if (profile) return profile;
  const names = PROFILES.map((each) => each.name);
  throw new ConfigError(path, `there is no profile ${quote(name)}. ${suggest(name, names)}`);
}

const models = new WeakMap<Profile, Map<string, Model>>();

export function buildModel(profile: Profile, options: Options, path: KeyPath): Model {
  const known = models.get(profile) ?? new Map<string, Model>();
  const key = JSON.stringify(options);
  let model = known.get(key);
  if (!model) {
    const table = profile.table(options);
    // The tests check each built-in table as it comes, which saves most starts the time.
    const isAsBuilt =
      PROFILES.includes(profile) &&
      Object.entries(profile.options ?? {}).every(([name, option]) => options[name] === option.default);
    const problem = isAsBuilt ? undefined : tableProblems(table)[0];
    if (problem)
      throw new ConfigError(path, `${profile.name}: ${problem.row ? `"${problem.row.name}": ` : ''}${problem.message}`);
    // A user's file may be named after a built-in device, and must not read that one's record.
    model = {
      profile,
      options,
      table,
      functions: withFixedReplies(
        standardFunctions().filter(({ code }) => table.functions.includes(code)),
        table.replies ?? [],
      ),
      device: pack(
        PROFILES.includes(profile) ? profile.name : `user-${profile.name}`,
        table,
        !PROFILES.includes(profile),
      ),
    };
    models.set(profile, known.set(key, model));
  }
  return model;
}
