import { type Tap, Traffic } from '../../core/exchange.ts';
import type { Framer, FrameSink } from '../../core/framer.ts';
import { frameGapMs, longestPauseMs, NEVER, PortCounters } from '../../core/line.ts';
import { BROADCAST, EXCEPTION_FLAG, MAX_RTU_FRAME } from '../../core/protocol.ts';
import type { SerialDriver } from '../../hal/serial.ts';
import { answers } from './replies.ts';

/** The specification's turnaround delay: time for every slave to act on a broadcast. */
const BROADCAST_PAUSE_MS = 100;

export interface Job {
  /** An address and PDU. */
  request: Uint8Array;
  /** A job that is no longer wanted when its turn comes is dropped. */
  isWanted?(): boolean;
  /** Called once, unless the job is dropped: with the reply's address and PDU, or with nothing. */
  done(reply: Uint8Array | undefined): void;
}

/** A master on a serial line: one request at a time, in the order given. */
export class SerialMaster implements FrameSink {
  readonly counters = new PortCounters();
  tap: Tap | undefined;
  echo = false;
  timeoutMs = 500;
  readonly isMaster = true;
  /** How long after a time-out the reply may still come. Until then, nothing that it could pass for is asked. */
  lateReplyMs = 1000;
  /** Added to the silence that ends a frame, for a line that is reached over a network. */
  extraSilenceMs = 0;
  deadline = NEVER;
  /** Nothing is sent before this time. */
  quietUntil = 0;
  private readonly framer: Framer;
  private readonly frame = new Uint8Array(MAX_RTU_FRAME);
  private queue: Job[] = [];
  private current: Job | undefined;
  /** By address and function: until when a reply that timed out is expected. */
  private readonly owed = new Map<number, number>();
  private now = 0;
  private timesOutAt = 0;
  private lastByteAt = 0;
  private characterMs = 0;
  private gapMs = 0;
  private silenceMs = 0;

  constructor(
    private readonly driver: SerialDriver,
    makeFramer: (sink: FrameSink) => Framer,
  ) {
    this.framer = makeFramer(this);
  }

  /** The jobs that are waiting and still wanted. */
  get backlog(): number {
    this.queue = this.queue.filter((job) => job.isWanted?.() ?? true);
    return this.queue.length;
  }

  submit(job: Job): void {
    this.queue.push(job);
    this.plan();
    this.driver.wake();
  }

  setSpeed(baud: number, bitsPerCharacter: number): void {
    this.characterMs = (1000 * bitsPerCharacter) / baud;
    this.gapMs = frameGapMs(baud, bitsPerCharacter);
    this.silenceMs = this.framer.silenceMs(longestPauseMs(this.characterMs) + this.extraSilenceMs);
  }

  receive(bytes: Uint8Array, length: number, now: number): void {
    const afterGap = now - this.lastByteAt >= this.gapMs;
    this.now = this.lastByteAt = now;
    this.quietUntil = Math.max(this.quietUntil, now + this.gapMs);
    this.framer.push(bytes, 0, length, afterGap);
    this.plan();
  }

  poll(now: number): void {
    if (this.deadline === NEVER || now < this.deadline) return;
    this.now = now;
    if (this.framer.isPending() && now >= this.lastByteAt + this.silenceMs) this.framer.silence();
    if (this.current && now >= this.givesUpAt()) {
      this.owed.set(keyOf(this.current.request), now + this.lateReplyMs);
      this.tap?.(Traffic.GatewayTimeout, this.frame, 0, 0);
      this.finish(undefined);
    }
    if (!this.current && this.backlog > 0 && now >= this.sendsAt()) this.send();
    this.plan();
  }

  /** The port has gone: nothing that was asked will be answered. */
  reset(): void {
    this.framer.silence();
    if (this.current) this.owed.set(keyOf(this.current.request), this.timesOutAt + this.lateReplyMs);
    const waiting = this.queue.splice(0);
    this.finish(undefined);
    for (const job of waiting) job.done(undefined);
    this.plan();
  }

  takes(): boolean {
    return false;
  }

  dataLength(): number {
    return -1;
  }

  request(): void {
    throw new Error('a master takes no requests');
  }

  saw(traffic: Traffic, bytes: Uint8Array, start: number, end: number): void {
    const reply = traffic === Traffic.Neighbour ? bytes.slice(start, end - this.framer.checksumSize) : undefined;
    const isAnswer = reply && this.current && answers(reply, this.current.request);
    this.tap?.(isAnswer ? Traffic.Reply : traffic, bytes, start, end);
    if (!reply) return;
    this.counters.frames++;
    if (isAnswer) this.finish(reply);
    else this.owed.delete(keyOf(reply));
  }

  damaged(overrun: boolean): void {
    if (overrun) this.counters.overruns++;
    else this.counters.crcErrors++;
  }

  private finish(reply: Uint8Array | undefined): void {
    const job = this.current;
    this.current = undefined;
    job?.done(reply);
  }

  private clearAt(job: Job): number {
    return this.owed.get(keyOf(job.request)) ?? 0;
  }

  /** A reply that began in time may finish; a line that never falls silent is not waited for. */
  private givesUpAt(): number {
    if (!this.framer.isPending()) return this.timesOutAt;
    const latest = this.timesOutAt + 2 * MAX_RTU_FRAME * this.characterMs;
    return Math.max(this.timesOutAt, Math.min(this.lastByteAt + this.silenceMs, latest));
  }

  private sendsAt(): number {
    const clearAt = this.queue.reduce((soonest, job) => Math.min(soonest, this.clearAt(job)), Infinity);
    return Math.max(clearAt, this.quietUntil, this.framer.isPending() ? this.lastByteAt + this.silenceMs : 0);
  }

  private send(): void {
    const [job] = this.queue.splice(
      this.queue.findIndex((each) => this.clearAt(each) <= this.now),
      1,
    );
    const { framer, frame } = this;
    this.owed.delete(keyOf(job.request));
    frame.set(job.request);
    framer.seal(frame, 0, job.request.length, false, this.echo);
    framer.expectReplyTo(frame, 0);
    this.driver.write(framer.output, framer.outputStart, framer.outputEnd);
    this.tap?.(Traffic.Request, frame, 0, job.request.length + framer.checksumSize);
    const sentAt = this.now + (framer.outputEnd - framer.outputStart) * this.characterMs;
    this.current = job;
    this.timesOutAt = sentAt + this.timeoutMs;
    if (job.request[0] !== BROADCAST) return;
    this.quietUntil = sentAt + BROADCAST_PAUSE_MS;
    this.finish(undefined);
  }

  private plan(): void {
    const settlesAt = this.framer.isPending() ? this.lastByteAt + this.silenceMs : Infinity;
    const actsAt = this.current ? this.givesUpAt() : this.queue.length ? this.sendsAt() : Infinity;
    this.deadline = Math.min(settlesAt, actsAt) === Infinity ? NEVER : Math.min(settlesAt, actsAt);
  }
}

function keyOf(frame: Uint8Array): number {
  return (frame[0] << 8) | (frame[1] & ~EXCEPTION_FLAG);
}
