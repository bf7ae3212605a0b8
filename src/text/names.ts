import type { KeyPath } from './errors.ts';
import { ConfigError, quote } from './errors.ts';
import { LIMITS } from './limits.ts';

/** Names become file names and parts of URLs. */
const NAME = /^[a-z\d][\w-]*$/i;

export function checkName(name: string, path: KeyPath): string {
  if (NAME.test(name) && name.length <= LIMITS.nameLength) return name;
  throw new ConfigError(
    path,
    `${quote(name)} cannot be a name: use up to ${LIMITS.nameLength} letters, digits, "-" and "_"`,
  );
}
