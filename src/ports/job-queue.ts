import { EXCEPTION_FLAG } from '../core/protocol.ts';
import { overwrites } from './replies.ts';

export interface Job {
  /** An address and PDU. */
  request: Uint8Array;
  /** When its master sent it. Without this, it waits for as long as it takes. */
  askedAt?: number;
  /** Its master would not hear of a failure, so there is no hurry to declare one. */
  isPatient?: boolean;
  /** Its master does the timing, as through a plain converter: it goes out at once. */
  isPlain?: boolean;
  isWanted?(): boolean;
  /** Whether a request for another slave cannot be served until this one has been. */
  isInTheWay?(): boolean;
  /** Called once: with the reply's address and PDU, or with nothing. */
  done(reply: Uint8Array | undefined): void;
}

interface Waiting extends Job {
  /** When it was first found to be waiting for a late reply. */
  heldAt?: number;
}

/** Of a time-out: having waited this much of one, a request has no time left to try a slave that seems dead. */
const SLACK = 0.2;

function keyOf(frame: Uint8Array): number {
  return (frame[0] << 8) | (frame[1] & ~EXCEPTION_FLAG);
}

/** The requests that wait for a line: first come, first served, but for those that could only do harm. */
export class JobQueue {
  timeoutMs = 500;
  /** How long after a time-out the reply may still come. Until then, nothing that it could pass for is asked. */
  lateReplyMs = 1000;
  maxAgeMs = Infinity;
  private jobs: Waiting[] = [];
  /** By address and function: until when a reply that timed out is expected. */
  private readonly owed = new Map<number, number>();
  /** By address: when a slave that has not been heard since last timed out. */
  private readonly silent = new Map<number, number>();
  /** What has gone out lately, and could be undone by an older write that is still waiting. */
  private recent: Job[] = [];

  get length(): number {
    return this.jobs.length;
  }

  add(job: Job): void {
    this.jobs.push(job);
  }

  isFreeFor(request: Uint8Array, now: number): boolean {
    return this.readyAt() > now && (this.owed.get(keyOf(request)) ?? 0) <= now;
  }

  timedOut(request: Uint8Array, at: number): void {
    this.owed.set(keyOf(request), at + this.lateReplyMs);
    this.silent.set(request[0], at);
  }

  heard(reply: Uint8Array, wasAwaited: boolean): void {
    this.silent.delete(reply[0]);
    if (!wasAwaited) this.owed.delete(keyOf(reply));
  }

  /** When the next job may go. */
  readyAt(): number {
    return this.jobs.reduce((soonest, job) => Math.min(soonest, this.clearAt(job)), Infinity);
  }

  /** When the next job will have to be given up. */
  weedsAt(): number {
    return this.jobs.reduce((soonest, job) => Math.min(soonest, this.expiresAt(job)), Infinity);
  }

  /** Fails the jobs that must not go out. */
  weed(now: number): void {
    for (;;) {
      for (const job of this.jobs) if (this.clearAt(job) > now) job.heldAt ??= now;
      const index = this.jobs.findIndex((job) => this.isLost(job, now));
      if (index < 0) return;
      this.jobs.splice(index, 1)[0].done(undefined);
    }
  }

  take(now: number): Job | undefined {
    const index = this.jobs.findIndex((job) => this.clearAt(job) <= now);
    if (index < 0) return undefined;
    const [job] = this.jobs.splice(index, 1);
    this.recent = this.recent.filter(({ askedAt = 0 }) => now - askedAt < this.maxAgeMs);
    if (job.askedAt !== undefined && overwrites(job.request, job.request)) this.recent.push(job);
    return job;
  }

  clear(): void {
    for (const job of this.jobs.splice(0)) job.done(undefined);
  }

  private clearAt(job: Job): number {
    return job.isPlain ? 0 : (this.owed.get(keyOf(job.request)) ?? 0);
  }

  private expiresAt({ askedAt, heldAt = Infinity, isPatient, request }: Waiting): number {
    if (askedAt === undefined) return Infinity;
    const isHurried = !isPatient && this.silent.has(request[0]);
    return Math.min(askedAt + this.maxAgeMs, isHurried ? heldAt + this.timeoutMs : Infinity);
  }

  private isLost(job: Waiting, now: number): boolean {
    const { request, askedAt, heldAt = now } = job;
    if (job.isWanted?.() === false || now >= this.expiresAt(job)) return true;
    if (askedAt === undefined) return false;
    if (this.recent.some((sent) => (sent.askedAt as number) > askedAt && overwrites(sent.request, request)))
      return true;
    if (this.clearAt(job) > now) return job.isInTheWay?.() ?? false;
    const silentSince = this.silent.get(request[0]);
    if (silentSince === undefined || job.isPlain) return false;
    const slack = SLACK * this.timeoutMs;
    if (!job.isPatient && now - heldAt > slack) return true;
    // One that is always in the way still gets its try now and then.
    const wasJustTried = now - silentSince < 2 * (this.timeoutMs + this.lateReplyMs);
    return wasJustTried && now - askedAt > slack && (job.isInTheWay?.() ?? false);
  }
}
