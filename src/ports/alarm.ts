import { performance } from 'node:perf_hooks';
import { NEVER } from '../core/talker.ts';

/** Timers count whole milliseconds, and may be one late. Aimed this far short, they never delay the ring. */
export const EXACT_MARGIN_MS = 1;
/** The rest of the wait stops the event loop. This keeps that short, and now and then rings late. */
export const SHARED_MARGIN_MS = 0.3;
/** A long sleep ends later than a short one, so a wait ends with a short one. */
const LAST_SLEEP_MS = 0.2;
const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Sleeps in the kernel, with the event loop stopped. Only for waits too short for a timer. */
export function sleepUntil(time: number): void {
  for (let left = time - performance.now(); left > 0; left = time - performance.now())
    Atomics.wait(sleeper, 0, 0, left > 2 * LAST_SLEEP_MS ? left - LAST_SLEEP_MS : left);
}

/** Rings at a time given to a fraction of a millisecond, and never early. */
export class Alarm {
  private timer: NodeJS.Timeout | undefined;
  time = NEVER;
  private readonly onTimer = (): void => this.set(this.time);

  constructor(
    private readonly ring: () => void,
    private readonly marginMs: () => number,
  ) {}

  /** Replaces the time set before. A time that is close rings within this call. */
  set(time: number): void {
    if (this.timer) clearTimeout(this.timer);
    this.timer = undefined;
    this.time = time;
    if (time === NEVER) return;
    const wholeMs = Math.floor(time - performance.now() - this.marginMs());
    if (wholeMs >= 1) this.timer = setTimeout(this.onTimer, wholeMs);
    else {
      sleepUntil(time);
      this.ring();
    }
  }
}
