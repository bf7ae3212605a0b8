import { performance } from 'node:perf_hooks';
import type { Box } from '../box/box.ts';
import { copyBytes } from '../core/bulk.ts';
import type { Explainer } from '../tools/explain.ts';

const CAPACITY = 1024;
/** A Modbus TCP frame is the longest; noise is cut to this. */
const SLOT_BYTES = 260;
const MAX_BATCH = 200;
const EXPLAIN_MS = 10;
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
  collect(after: number): { entries: MonitorEntry[]; latest: number } {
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
    const explainUntil = performance.now() + EXPLAIN_MS;
    const epoch = Date.now() - performance.now();
    const first = Math.max(after >= 0 && after <= this.count ? after : this.count, this.count - CAPACITY);
    const entries = Array.from({ length: Math.min(MAX_BATCH, this.count - first) }, (_, index): MonitorEntry => {
      const slot = (first + index) % CAPACITY;
      const frame = this.bytes.subarray(slot * SLOT_BYTES, slot * SLOT_BYTES + this.facts[3 * slot + 2]);
      if (first + index >= this.explained) {
        // Past its time, a batch goes without explanations rather than hold up a reply.
        const port = this.box.ports[this.facts[3 * slot]];
        this.notes[slot] =
          performance.now() < explainUntil ? this.explainer.explain(port, this.facts[3 * slot + 1], frame) : '';
        this.explained = first + index + 1;
      }
      return [
        first + index + 1,
        Math.round(epoch + this.times[slot]),
        this.facts[3 * slot],
        this.facts[3 * slot + 1],
        frame.toString('hex'),
        this.notes[slot] ?? '',
      ];
    });
    return { entries, latest: first + entries.length };
  }

  private stop(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
  }
}
