import { resolve } from 'node:path';
import type { Profile } from '../profiles/table.ts';
import type { Config } from './types.ts';

export function isProfileFile(name: unknown): name is string {
  return typeof name === 'string' && /[/\\]|\.[a-z]+$/i.test(name);
}

/** The readers are loaded only when there is a file to read. */
export async function readProfileFile(path: string): Promise<Profile> {
  return (await import('../maps/lists/load.ts')).loadProfileFile(path);
}

/** Replaces each profile that is a path with the device that its file describes. */
export async function withProfileFiles(config: Config, directory: string): Promise<Config> {
  const loaded = new Map<string, Profile>();
  const units = [];
  for (const unit of config.units) {
    const path = isProfileFile(unit.profile) ? resolve(directory, unit.profile.replaceAll('\\', '/')) : undefined;
    if (path && !loaded.has(path)) loaded.set(path, await readProfileFile(path));
    units.push(path ? { ...unit, profile: loaded.get(path) as Profile } : unit);
  }
  return { ...config, units };
}
