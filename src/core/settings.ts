/** A unit's address and line settings: from its registers, its configuration or its presets. */
import type { Setting } from './device.ts';
import { MAX_ADDRESS } from './protocol.ts';

export const ADDRESS_SETTING = 0;
/** In a list of configured settings: the configuration does not say. */
export const NOT_CONFIGURED = -1;

export function baudSetting(port: number): number {
  return 1 + 2 * port;
}

/** Its value is twice the parity (none, even, odd), plus 1 for two stop bits. */
export function formatSetting(port: number): number {
  return 2 + 2 * port;
}

/** What a setting's cell says, or its preset if that makes no sense. */
export function settingIn(setting: Setting, cells: Uint16Array): number {
  const code = cells[setting.cell];
  if (setting.values.length === 0) return code >= 1 && code <= MAX_ADDRESS ? code : setting.preset;
  return code < setting.values.length ? setting.values[code] : setting.preset;
}

/**
 * Settles a setting that both the configuration and the store may give. The store remembers what the configuration
 * last said: if that is what it still says, a master's change is the later one. Returns whether a cell changed.
 */
export function reconcile(setting: Setting, configured: number, cells: Uint16Array): boolean {
  const code = setting.values.length && configured !== NOT_CONFIGURED ? setting.values.indexOf(configured) : configured;
  if (cells[setting.memory] === code + 1) return false;
  cells[setting.memory] = code + 1;
  if (code !== NOT_CONFIGURED) cells[setting.cell] = code;
  return true;
}
