import type { Framer, FrameSink } from '../../core/framer.ts';
import { RtuFramer } from '../../core/rtu-framer.ts';

export const FRAMERS: Record<string, (sink: FrameSink) => Framer> = {
  rtu: (sink) => new RtuFramer(sink),
};

/** A network adds its own pauses inside a frame. */
export const NETWORK_SILENCE_MS = 100;
