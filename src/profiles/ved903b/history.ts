import type { Unit } from '../../core/unit.ts';
import type { Calendar } from './calendar.ts';
import type { Memory } from './memory.ts';
import { MEMORIES, R, TIME_FIELDS } from './points.ts';

const MINUTE_MS = 60000;
/** The counters alone cause a save this often, to spare an SD card. */
const SAVE_EVERY_MINUTES = 10;

/** The event memories, the times of excitation, and the hour counters. */
export class History {
  private excited = false;
  private lifeMs = 0;
  private excitedMs = 0;

  constructor(
    private readonly unit: Unit,
    private readonly memory: Memory,
    private readonly calendar: Calendar,
  ) {}

  /** Memory 1 is the newest. */
  record(event: number): void {
    const memory = this.memory;
    for (let i = MEMORIES - 1; i > 0; i--) memory.set(R.MemoryEvents + i, memory.get(R.MemoryEvents + i - 1));
    for (let i = MEMORIES * TIME_FIELDS - 1; i >= TIME_FIELDS; i--)
      memory.set(R.MemoryTimes + i, memory.get(R.MemoryTimes + i - TIME_FIELDS));
    memory.set(R.MemoryEvents, event);
    memory.set(R.LastEvent, event);
    this.calendar.stamp(R.MemoryTimes);
    this.calendar.stamp(R.LastEventTime);
    this.unit.saver.soon();
  }

  pass(elapsedMs: number, excited: boolean): void {
    this.lifeMs += elapsedMs;
    if (this.excited) this.excitedMs += elapsedMs;
    for (; this.excitedMs >= MINUTE_MS; this.excitedMs -= MINUTE_MS) this.addMinute(R.ExcitedHours);
    for (; this.lifeMs >= MINUTE_MS; this.lifeMs -= MINUTE_MS) {
      if (this.addMinute(R.LifeHours) % SAVE_EVERY_MINUTES === 0) this.unit.saver.soon();
    }
    if (excited === this.excited) return;
    this.excited = excited;
    if (excited) this.increment(R.Excitations);
    this.calendar.stamp(excited ? R.LastExcitationTime : R.LastDeExcitationTime);
    this.unit.saver.soon();
  }

  private addMinute(hours: number): number {
    const minutes = (this.memory.get(hours + 2) + 1) % 60;
    this.memory.set(hours + 2, minutes);
    if (minutes === 0) this.increment(hours);
    return minutes;
  }

  private increment(point: number): void {
    this.memory.set(point, Math.min(this.memory.get(point) + 1, 0xffff));
  }
}
