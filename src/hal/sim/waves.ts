import { seededRandom } from './random.ts';

export const SHAPES = ['sine', 'ramp', 'square', 'noise'] as const;

export interface Wave {
  wave: (typeof SHAPES)[number];
  min: number;
  max: number;
  periodMs: number;
  seed: number;
}

/** The wave's value at each time since it began. Noise takes a new value at every call. */
export function waveform({ wave, min, max, periodMs, seed }: Wave): (elapsedMs: number) => number {
  const random = seededRandom(seed);
  const level = {
    sine: (phase: number): number => (1 + Math.sin(2 * Math.PI * phase)) / 2,
    ramp: (phase: number): number => phase,
    square: (phase: number): number => (phase < 0.5 ? 1 : 0),
    noise: random,
  }[wave];
  return (elapsedMs) => min + (max - min) * level((elapsedMs % periodMs) / periodMs);
}
