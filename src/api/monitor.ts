import { performance } from 'node:perf_hooks';
import type { Box } from '../box/box.ts';
import { copyBytes } from '../core/bulk.ts';
import type { Explainer } from '../tools/explain.ts';
import { Lazy } from './json.ts';

const CAPACITY = 1024;
/** A Modbus TCP frame is the longest; noise is cut to this. */
const SLOT_BYTES = 260;
const MAX_BATCH = 200;
const IDLE_MS = 10000;

/** Serial number, time, port index, `Traffic`, the bytes in hex, and what they mean to the unit. */
export type MonitorEntry = [serial: number, time: number, port: number, traffic: number, hex: string, note: string];

/** The latest traffic, in a fixed ring that a page collects from. A page that stalls only misses some. */
export class Monitor {
  private readonly bytes = Buffer.alloc(CAPACITY * SLOT_BYTES);
  private readonly times = new Float64Array(CAPACITY);
  private readonly facts = new Uint16Array(CAPACITY * 3);
  /** Worked out once each, and only when a page collects them. */
  private readonly notes: string[] = [];
  private explained = 0;
  private count = 0;
  private stopWatching: (() => void) | undefined;
  private readonly idle = setTimeout(() => this.stop(), IDLE_MS).unref();

  constructor(
    private readonly box: Box,
    private readonly explainer: Explainer,
  ) {}

  /** What has come since serial number `after`. Recording goes on for a while after each call. */
  collect(after: number): { entries: Lazy<MonitorEntry>; latest: number } {
    this.idle.refresh();
    this.stopWatching ??= this.box.watchTraffic((port, traffic, bytes, start, end) => {
      const slot = this.count++ % CAPACITY;
      const length = Math.min(end - start, SLOT_BYTES);
      copyBytes(bytes, start, start + length, this.bytes, slot * SLOT_BYTES);
      this.times[slot] = performance.now();
      this.facts[3 * slot] = this.box.ports.indexOf(port);
      this.facts[3 * slot + 1] = traffic;
      this.facts[3 * slot + 2] = length;
    });
    const epoch = Date.now() - performance.now();
    const first = Math.max(after >= 0 && after <= this.count ? after : this.count, this.count - CAPACITY);
    const batch = Array.from({ length: Math.min(MAX_BATCH, this.count - first) }, (_, index) => {
      const slot = (first + index) % CAPACITY;
      const [port, traffic, length] = this.facts.subarray(3 * slot);
      const frame = Buffer.from(this.bytes.subarray(slot * SLOT_BYTES, slot * SLOT_BYTES + length));
      return { slot, port, traffic, frame, time: Math.round(epoch + this.times[slot]) };
    });
    // Lazily, so that explaining them takes turns with the ports.
    const entries = new Lazy(batch.length, (index): MonitorEntry => {
      const { slot, port, traffic, frame, time } = batch[index];
      if (first + index >= this.explained) {
        this.notes[slot] = this.explainer.explain(this.box.ports[port], traffic, frame);
        this.explained = first + index + 1;
      }
      return [first + index + 1, time, port, traffic, frame.toString('hex'), this.notes[slot] ?? ''];
    });
    return { entries, latest: first + batch.length };
  }

  private stop(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
  }
}
