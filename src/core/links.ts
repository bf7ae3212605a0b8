/** Moves values between channels and the cells that the table ties to them. */
import type { Channels } from '../hal/channels.ts';
import { LinkKind, type Links, ValueType } from './device.ts';
import type { Registers } from './registers.ts';

/** Halves go away from zero; `Math.round` differs between engines there. */
export function round(value: number): number {
  return value < 0 ? -Math.floor(0.5 - value) : Math.floor(value + 0.5);
}

export function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(value, max));
}

export function readInputs(links: Links, channels: Channels, registers: Registers): void {
  const scaling = links.scaling;
  for (let i = 0; i < links.kind.length; i++) {
    if (links.kind[i] !== LinkKind.Input) continue;
    const cell = links.cell[i];
    let value = channels.values[links.channel[i]];
    if (links.mask[i] !== 0xffff) {
      registers.setBits(cell, links.mask[i], value !== 0);
      continue;
    }
    if (scaling.length) value = (value - scaling[2 * i + 1]) / scaling[2 * i];
    const rule = registers.rule(cell);
    registers.set(cell, clamp(rule.type === ValueType.F32 ? value : round(value), rule.min, rule.max));
  }
}

export function driveOutputs(links: Links, channels: Channels, registers: Registers): void {
  const scaling = links.scaling;
  for (let i = 0; i < links.kind.length; i++) {
    if (links.kind[i] !== LinkKind.Output) continue;
    const cell = links.cell[i];
    const channel = links.channel[i];
    if (links.mask[i] !== 0xffff) channels.values[channel] = registers.cells[cell] & links.mask[i] ? 1 : 0;
    else if (scaling.length) channels.values[channel] = registers.get(cell) * scaling[2 * i] + scaling[2 * i + 1];
    else channels.values[channel] = registers.get(cell);
  }
}
