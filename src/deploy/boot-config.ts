import { isHeaderUart } from '../config/chip-plan.ts';
import type { Plan } from '../config/plan.ts';
import { PinUse } from '../hal/pins.ts';

/** Lines for a Pi's config.txt, with which its firmware holds each wired output and RS485 driver safe until iobox runs. */
export function bootConfig(plan: Plan): string[] {
  if (plan.board || plan.gpio.chip !== undefined) return [];
  const outputs = plan.chips[0].pins.filter(({ use }) => use === PinUse.Output);
  const lines = outputs.map(({ number, safe }) => `gpio=${number}=op,${safe ? 'dh' : 'dl'}`);
  const usesRts = plan.ports.some(({ config }) => config.direction === 'kernel' && isHeaderUart(config.serial));
  return usesRts ? [...lines, 'gpio=17=op,dl', 'dtoverlay=iobox-rs485'] : lines;
}
