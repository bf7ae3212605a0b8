/** What may be given to an input that has no wiring, from a configuration or at run time. */

import type { Wave } from '../hal/sim/waves.ts';
import { SHAPES } from '../hal/sim/waves.ts';
import type { ChannelSpec } from '../profiles/table.ts';
import { quote, suggest, UsageError } from '../text/errors.ts';

const MAX_INPUT = 1e12;
const MIN_PERIOD_MS = 20;
const WAVE_KEYS = ['wave', 'min', 'max', 'periodMs', 'seed'];

function checkLevel({ name, kind, max }: ChannelSpec, given: unknown): number {
  const value = typeof given === 'boolean' ? Number(given) : given;
  if (kind === 'encoder') throw new UsageError(`${name} has no level to set; send it pulses`);
  if (typeof value !== 'number' || !(Math.abs(value) <= MAX_INPUT))
    throw new UsageError(`${name} takes a number, not ${quote(given)}`);
  if (kind === 'digital' && value !== 0 && value !== 1) throw new UsageError(`${name} takes 0 or 1, not ${value}`);
  if (kind === 'pulses' && value < 0) throw new UsageError(`${name} takes a frequency of 0 to ${max} Hz, not ${value}`);
  return value;
}

function checkWave(spec: ChannelSpec, given: Partial<Wave>): Wave {
  const stray = Object.keys(given).find((key) => !WAVE_KEYS.includes(key));
  if (stray) throw new UsageError(`a wave has no ${quote(stray)}. ${suggest(stray, WAVE_KEYS)}`);
  const { wave, min = spec.min ?? 0, max = spec.max ?? 1, periodMs = 10000, seed = 1 } = given;
  if (!wave || !SHAPES.includes(wave))
    throw new UsageError(`the "wave" of ${spec.name} should be one of ${SHAPES.join(', ')}`);
  if (typeof periodMs !== 'number' || !(periodMs >= MIN_PERIOD_MS))
    throw new UsageError(`"periodMs" should be at least ${MIN_PERIOD_MS}`);
  if (!Number.isSafeInteger(seed) || seed < 0) throw new UsageError('"seed" should be a whole number from 0');
  return { wave, min: checkLevel(spec, min), max: checkLevel(spec, max), periodMs, seed };
}

export function checkInput(spec: ChannelSpec, isWired: boolean): void {
  if (spec.direction === 'out') throw new UsageError(`${spec.name} is an output; write the parameter that drives it`);
  if (isWired) throw new UsageError(`${spec.name} is wired to hardware, so it cannot be simulated`);
}

export function levelOrWave(spec: ChannelSpec, given: unknown): number | Wave {
  const isWave = typeof given === 'object' && given !== null && !Array.isArray(given);
  return isWave ? checkWave(spec, given) : checkLevel(spec, given);
}
