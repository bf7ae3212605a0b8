import type { SerialDriver } from '../hal/serial.ts';
import { Exchange, REPLY_ADDRESS, Traffic } from './exchange.ts';
import { repeatsRequest } from './frame-length.ts';
import { type Framer, type FrameSink, Holding, MAX_GLITCHES } from './framer.ts';
import type { Router } from './router.ts';
import { NEVER, Talker } from './talker.ts';

/** With more than this after a request, other than glitches alone, the master has moved on. */
const MAX_STRAYS = 2;
/** A USB adapter can pass a request's glitch on this long after the request. A later zero may start a broadcast. */
const GLITCH_DELAY_MS = 16;
/** An echo that is only assumed is given up on after this long. */
const LATEST_ECHO_MS = 500;
/** After this many quick repeats of one write, one goes unanswered in case they are echoes. */
const FIRST_PATIENCE = 64;

enum Turn {
  Listening,
  /** A request is being served, or its reply is held. */
  Serving,
  Replying,
}

/** A slave's side of a serial line: when a reply may go out, and when it must not. */
export class Line extends Talker {
  readonly exchange = new Exchange(() => this.settled());
  /** How many of our own frames have come back. */
  echoes = 0;
  /** Replaces the frame gap as the pause before a reply; negative leaves it. */
  replyDelayMs = -1;
  /** Whether bytes take the time that the baud rate says, as they do not on a virtual port or a network. */
  hasWire = true;
  private turn = Turn.Listening;
  private busy = false;
  private askedAt = 0;
  /** Bytes since the request, and whether they may be the start of the master's next frame. */
  private strays = 0;
  private isWary = false;
  private isNoisy = false;
  /** The frame last sent is one that a master could send too. */
  private isRepeatable = false;
  private repeats = 0;
  private patience = FIRST_PATIENCE;
  private lateEchoes = 0;

  constructor(
    private readonly router: Router,
    driver: SerialDriver,
    makeFramer: (sink: FrameSink) => Framer,
  ) {
    super(driver, makeFramer);
  }

  receive(bytes: Uint8Array, length: number, now: number): void {
    const afterGap = now - this.lastByteAt >= this.gapMs;
    this.lastByteAt = now;
    this.busy = true;
    if (now - this.askedAt > GLITCH_DELAY_MS) this.isWary = true;
    this.framer.push(bytes, 0, length, afterGap);
    this.plan();
  }

  poll(now: number): void {
    if (this.deadline === NEVER || now < this.deadline) return;
    this.busy = true;
    // The deadline was that of a silence; or that of a reply, which makes whatever is still held a glitch.
    if (this.framer.holding()) this.framer.silence();
    this.plan();
    if (this.turn !== Turn.Replying || now < this.deadline) return;
    const exchange = this.exchange;
    this.turn = Turn.Listening;
    this.send(exchange.reply, REPLY_ADDRESS, exchange.replyEnd, exchange.corrupt, now);
    this.isRepeatable = !exchange.corrupt && repeatsRequest(exchange.reply[REPLY_ADDRESS + 1]);
    this.plan();
  }

  owesReply(): boolean {
    return this.turn !== Turn.Listening;
  }

  /** Whether no frame is arriving and no reply is owed. */
  isIdle(): boolean {
    return this.turn === Turn.Listening && !this.framer.holding();
  }

  /** Sends a frame that nobody asked for, if the line is quiet. `echoes` shows whether it comes back. */
  announce(address: number, pdu: number[], now: number): boolean {
    if (!this.isIdle() || now < Math.max(this.lastByteAt, this.sentUntil) + this.pauseMs) return false;
    const frame = new Uint8Array(pdu.length + 3);
    frame[0] = address;
    frame.set(pdu, 1);
    this.send(frame, 0, pdu.length + 1, false, now);
    this.isRepeatable = false;
    return true;
  }

  reset(): void {
    this.busy = true;
    this.framer.silence();
    // It may be another adapter that comes back.
    this.isEchoProven = this.framer.awaitsCopy = false;
    this.yieldTurn();
    this.plan();
  }

  takes(address: number): boolean {
    return this.router.takes(address);
  }

  dataLength(address: number, code: number): number {
    return this.router.dataLength(address, code);
  }

  isEcho(): boolean {
    const lateMs = this.lastByteAt - this.sentUntil;
    const isTooSoon = this.hasWire && lateMs < this.sentMs;
    if (!this.isRepeatable || (isTooSoon && !this.isEchoProven)) this.learnEcho(true);
    if (this.echo && this.isEchoProven) return true;
    if (this.echo) {
      // Slow each time, and followed each time by the same write again: that is a master, retrying.
      this.lateEchoes = lateMs > this.pauseMs ? this.lateEchoes + 1 : 0;
      if (lateMs < LATEST_ECHO_MS && this.lateEchoes < 3) return true;
      this.assumeEcho(false);
    }
    return this.mayBeLoop(lateMs);
  }

  request(bytes: Uint8Array, start: number, end: number): void {
    this.heardFrame();
    for (let i = start; this.lateEchoes && i < end; i++) {
      if (bytes[i] !== this.exchange.reply[REPLY_ADDRESS + i - start]) this.lateEchoes = 0;
    }
    if (this.tap) this.tap(Traffic.Request, bytes, start, end + this.framer.checksumSize);
    this.turn = Turn.Serving;
    this.askedAt = this.lastByteAt;
    this.strays = 0;
    this.isWary = this.isNoisy = false;
    this.router.serve(this.exchange, bytes, start, end);
  }

  saw(traffic: Traffic, bytes: Uint8Array, start: number, end: number): void {
    if (traffic === Traffic.Neighbour) this.heardFrame();
    else if (traffic === Traffic.Echo) this.echoes++;
    else if (traffic === Traffic.Glitch) this.countGlitches(end - start);
    else if (traffic === Traffic.Noise) this.isWary = this.isNoisy = true;
    if (this.tap) this.tap(traffic, bytes, start, end);
    if (this.turn === Turn.Listening) return;
    this.strays += end - start;
    if (this.strays > (this.isNoisy ? MAX_STRAYS : MAX_GLITCHES)) this.yieldTurn();
  }

  /**
   * A slow echo and a quick master that only ever sends one write are the same bytes at the same times. Leaving one
   * unanswered ends a loop, and costs a master one retry, ever more rarely.
   */
  private mayBeLoop(lateMs: number): boolean {
    const slowestEchoMs = this.lateEchoes ? LATEST_ECHO_MS : this.pauseMs;
    const isSuspect = this.isEchoProven ? this.hasWire && lateMs < 0 : lateMs < slowestEchoMs;
    this.repeats = isSuspect ? this.repeats + 1 : 0;
    if (this.repeats < this.patience) return false;
    this.repeats = 0;
    this.patience *= 8;
    return true;
  }

  private heardFrame(): void {
    if (this.framer.awaitsCopy) this.repeats = 0;
    this.countFrame();
    if (this.turn !== Turn.Listening) this.yieldTurn();
  }

  private send(bytes: Uint8Array, start: number, end: number, corrupt: boolean, now: number): void {
    this.transmit(bytes, start, end, corrupt, now);
    if (this.tap) this.tap(Traffic.Reply, bytes, start, end + this.framer.checksumSize);
  }

  private yieldTurn(): void {
    if (this.turn === Turn.Listening) return;
    this.turn = Turn.Listening;
    this.exchange.abandon();
    if (this.tap) this.tap(Traffic.OutOfTurn, this.exchange.reply, 0, 0);
  }

  private settled(): void {
    const outcome = this.exchange.outcome;
    this.turn = outcome === Traffic.Reply ? Turn.Replying : Turn.Listening;
    if (outcome !== Traffic.Reply && this.tap) this.tap(outcome, this.exchange.reply, 0, 0);
    if (this.busy) return;
    this.plan();
    this.driver.wake();
  }

  /** Sets a field, since a fraction that is returned is allocated. */
  private plan(): void {
    const holding = this.framer.holding();
    const delay = this.replyDelayMs < 0 ? this.gapMs : this.replyDelayMs;
    this.busy = false;
    if (this.turn === Turn.Replying && holding !== Holding.Bytes)
      this.deadline = this.lastByteAt + (this.isWary && this.pauseMs > delay ? this.pauseMs : delay);
    else this.deadline = holding ? this.lastByteAt + this.silenceMs : NEVER;
  }
}
