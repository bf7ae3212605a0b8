/** Values as people type them. */

/** The number that a text spells, or else the value as it was. */
export function toNumber(value: unknown): unknown {
  return typeof value === 'string' && /^\s*([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|0x[\da-f]+)\s*$/i.test(value)
    ? Number(value)
    : value;
}

export function toBoolean(value: unknown): unknown {
  if (typeof value !== 'string' && typeof value !== 'number') return value;
  if (/^\s*(true|yes|on|1)\s*$/i.test(String(value))) return true;
  return /^\s*(false|no|off|0)\s*$/i.test(String(value)) ? false : value;
}
