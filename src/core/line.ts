import type { SerialDriver } from '../hal/serial.ts';
import { Exchange, REPLY_ADDRESS, type Tap, Traffic } from './exchange.ts';
import type { Framer, FrameSink } from './framer.ts';
import type { Router } from './router.ts';

/** `deadline` when there is nothing to wait for. */
export const NEVER = -1;
/** A driver switching off can leave this many stray bytes after a request. More, and the master has moved on. */
const MAX_TRAILING = 2;

export class PortCounters {
  frames = 0;
  crcErrors = 0;
  overruns = 0;
}

enum Turn {
  Listening,
  /** A request is being served, or its reply is held. */
  Serving,
  Replying,
}

/** The pause that Modbus puts between frames. */
export function frameGapMs(baud: number, bitsPerCharacter: number): number {
  return baud > 19200 ? 1.75 : (3500 * bitsPerCharacter) / baud;
}

/** USB adapters hold bytes back for 16 ms, and a UART's FIFO for 16 characters; both with a margin. */
export function longestPauseMs(characterMs: number): number {
  return 30 + 20 * characterMs;
}

/** A serial line's turn-taking: when a reply may go out, and when it must not. Times are monotonic milliseconds. */
export class Line implements FrameSink {
  counters = new PortCounters();
  tap: Tap | undefined;
  /** The adapter hears what it sends. */
  echo = false;
  /** How many of our own frames have come back. */
  echoes = 0;
  /** Replaces the frame gap as the pause before a reply; negative leaves it. */
  replyDelayMs = -1;
  /** Added to the silence that ends a frame, for a line that is reached over a network. */
  extraSilenceMs = 0;
  /** When the last reply will have left the wire. */
  sentUntil = 0;
  characterMs = 0;
  /** When `poll` is next needed, or `NEVER`. */
  deadline = NEVER;
  private readonly framer: Framer;
  private readonly exchange = new Exchange(() => this.settled());
  private turn = Turn.Listening;
  private trailing = 0;
  private busy = false;
  private lastByteAt = 0;
  private gapMs = 0;
  private pauseMs = 0;
  private silenceMs = 0;

  constructor(
    private readonly router: Router,
    private readonly driver: SerialDriver,
    makeFramer: (sink: FrameSink) => Framer,
  ) {
    this.framer = makeFramer(this);
  }

  setSpeed(baud: number, bitsPerCharacter: number): void {
    this.characterMs = (1000 * bitsPerCharacter) / baud;
    this.gapMs = frameGapMs(baud, bitsPerCharacter);
    this.pauseMs = longestPauseMs(this.characterMs) + this.extraSilenceMs;
    this.silenceMs = this.framer.silenceMs(this.pauseMs);
  }

  receive(bytes: Uint8Array, length: number, now: number): void {
    const afterGap = now - this.lastByteAt >= this.gapMs;
    this.lastByteAt = now;
    this.busy = true;
    this.trailing += length;
    this.yieldTurn();
    this.framer.push(bytes, 0, length, afterGap);
    this.plan();
  }

  /** Does what is due. The driver must have passed on every byte that has arrived, or a pause is taken for silence. */
  poll(now: number): void {
    if (this.deadline === NEVER || now < this.deadline) return;
    this.busy = true;
    if (this.framer.isPending() && now >= this.lastByteAt + this.silenceMs) this.framer.silence();
    this.planDeadline();
    if (this.turn === Turn.Replying && !this.framer.isPending() && now >= this.deadline) {
      const exchange = this.exchange;
      this.turn = Turn.Listening;
      this.send(exchange.reply, REPLY_ADDRESS, exchange.replyEnd, exchange.corrupt, this.echo, now);
    }
    this.plan();
  }

  owesReply(): boolean {
    return this.turn !== Turn.Listening;
  }

  /** Whether no frame is arriving and no reply is owed. */
  isIdle(): boolean {
    return this.turn === Turn.Listening && !this.framer.isPending();
  }

  /** Sends a frame that nobody asked for, if the line is quiet. `echoes` shows whether it comes back. */
  announce(address: number, pdu: number[], now: number): boolean {
    if (!this.isIdle() || now < Math.max(this.lastByteAt, this.sentUntil) + this.pauseMs) return false;
    const frame = new Uint8Array(pdu.length + 3);
    frame[0] = address;
    frame.set(pdu, 1);
    this.send(frame, 0, pdu.length + 1, false, true, now);
    return true;
  }

  /** Forgets what was under way, as when the port has gone. */
  reset(): void {
    this.busy = true;
    this.framer.silence();
    this.trailing = MAX_TRAILING + 1;
    this.yieldTurn();
    this.plan();
  }

  takes(address: number): boolean {
    return this.router.takes(address);
  }

  dataLength(address: number, code: number): number {
    return this.router.dataLength(address, code);
  }

  request(bytes: Uint8Array, start: number, end: number, trailing: number): void {
    this.counters.frames++;
    this.saw(Traffic.Request, bytes, start, end + this.framer.checksumSize);
    this.turn = Turn.Serving;
    this.trailing = trailing;
    this.router.serve(this.exchange, bytes, start, end);
    this.yieldTurn();
  }

  saw(traffic: Traffic, bytes: Uint8Array, start: number, end: number): void {
    if (traffic === Traffic.Neighbour) this.counters.frames++;
    if (traffic === Traffic.Echo) this.echoes++;
    if (this.tap) this.tap(traffic, bytes, start, end);
  }

  damaged(overrun: boolean): void {
    if (overrun) this.counters.overruns++;
    else this.counters.crcErrors++;
  }

  /** Frames and sends an address and PDU. `bytes` needs room for a checksum after `end`. */
  private send(bytes: Uint8Array, start: number, end: number, corrupt: boolean, echo: boolean, now: number): void {
    const framer = this.framer;
    framer.seal(bytes, start, end, corrupt, echo);
    this.sentUntil = now + (framer.outputEnd - framer.outputStart) * this.characterMs;
    this.driver.write(framer.output, framer.outputStart, framer.outputEnd);
    this.saw(Traffic.Reply, bytes, start, end + framer.checksumSize);
  }

  private yieldTurn(): void {
    if (this.trailing <= MAX_TRAILING) return;
    this.trailing = MAX_TRAILING + 1;
    if (this.turn === Turn.Listening) return;
    this.turn = Turn.Listening;
    this.exchange.abandon();
    this.saw(Traffic.OutOfTurn, this.exchange.reply, 0, 0);
  }

  private settled(): void {
    const outcome = this.exchange.outcome;
    this.turn = outcome === Traffic.Reply ? Turn.Replying : Turn.Listening;
    if (outcome !== Traffic.Reply) this.saw(outcome, this.exchange.reply, 0, 0);
    if (this.busy) return;
    this.plan();
    this.driver.wake();
  }

  private plan(): void {
    this.busy = false;
    this.planDeadline();
  }

  /** Sets a field, since a fraction that is returned is allocated. */
  private planDeadline(): void {
    const delay = this.replyDelayMs < 0 ? this.gapMs : this.replyDelayMs;
    if (this.framer.isPending()) this.deadline = this.lastByteAt + this.silenceMs;
    else if (this.turn !== Turn.Replying) this.deadline = NEVER;
    // Trailing bytes may be the start of the master's next frame.
    else this.deadline = this.lastByteAt + (this.trailing > 0 && this.pauseMs > delay ? this.pauseMs : delay);
  }
}
