import type { SerialDriver } from '../hal/serial.ts';
import type { Tap, Traffic } from './exchange.ts';
import type { Framer, FrameSink } from './framer.ts';

/** `deadline` when there is nothing to wait for. */
export const NEVER = -1;
/** A run of glitches adds this much, and a frame takes 1 away; so a line that reaches the limit has them often. */
const GLITCH_SCORE = 10;
const FREQUENT_GLITCHES = 80;

export class PortCounters {
  frames = 0;
  crcErrors = 0;
  overruns = 0;
  /** In bytes. */
  glitches = 0;
}

/** What a line has shown about itself, against what the configuration assumed. */
export enum Finding {
  Echo,
  NoEcho,
  NeedsBias,
}

/** Whoever speaks Modbus on a serial line, as a slave or as its master. Times are monotonic milliseconds. */
export abstract class Talker implements FrameSink {
  counters = new PortCounters();
  tap: Tap | undefined;
  /** Hears of each finding once. */
  onFinding: (finding: Finding) => void = () => {};
  /** The adapter hears what it sends: as configured, until the line shows otherwise. */
  echo = false;
  isEchoProven = false;
  /** Added to the silence that ends a frame, for a line that is reached over a network. */
  extraSilenceMs = 0;
  /** When `poll` is next needed, or `NEVER`. */
  deadline = NEVER;
  /** When the last frame sent will have left the wire, and how long it takes on it. */
  sentUntil = 0;
  sentMs = 0;
  characterMs = 0;
  protected readonly framer: Framer;
  protected lastByteAt = 0;
  /** Between frames; the longest that an adapter holds bytes back; and what ends a frame that nothing else does. */
  protected gapMs = 0;
  protected pauseMs = 0;
  protected silenceMs = 0;
  private glitchScore = 0;
  private found = 0;

  constructor(
    protected readonly driver: SerialDriver,
    makeFramer: (sink: FrameSink) => Framer,
  ) {
    this.framer = makeFramer(this);
  }

  abstract receive(bytes: Uint8Array, length: number, now: number): void;
  /** Does what is due. The driver must have passed on every byte that has arrived, or a pause is taken for silence. */
  abstract poll(now: number): void;
  /** Forgets what was under way, as the port has gone. */
  abstract reset(): void;
  abstract takes(address: number): boolean;
  abstract dataLength(address: number, code: number): number;
  abstract isEcho(): boolean;
  abstract request(bytes: Uint8Array, start: number, end: number): void;
  abstract saw(traffic: Traffic, bytes: Uint8Array, start: number, end: number): void;

  setSpeed(baud: number, bitsPerCharacter: number): void {
    this.characterMs = (1000 * bitsPerCharacter) / baud;
    this.gapMs = baud > 19200 ? 1.75 : 3.5 * this.characterMs;
    // USB adapters hold bytes back for 16 ms, and a UART's FIFO for 16 characters; both with a margin.
    this.pauseMs = 30 + 20 * this.characterMs + this.extraSilenceMs;
    this.silenceMs = this.framer.silenceMs(this.pauseMs);
  }

  damaged(overrun: boolean): void {
    if (overrun) this.counters.overruns++;
    else this.counters.crcErrors++;
  }

  /** Frames and sends an address and PDU, of which `bytes` has room for a checksum after `end`. */
  protected transmit(bytes: Uint8Array, start: number, end: number, corrupt: boolean, now: number): void {
    const framer = this.framer;
    framer.seal(bytes, start, end, corrupt);
    this.sentMs = (framer.outputEnd - framer.outputStart) * this.characterMs;
    this.sentUntil = now + this.sentMs;
    this.driver.write(framer.output, framer.outputStart, framer.outputEnd);
  }

  /** Someone else's frame has come. Bytes stay in order, so an echo that has not come before it never will. */
  protected countFrame(): void {
    this.counters.frames++;
    if (this.glitchScore) this.glitchScore--;
    if (this.framer.awaitsCopy && (this.echo || !this.isEchoProven)) this.learnEcho(false);
    this.framer.awaitsCopy = false;
  }

  protected countGlitches(count: number): void {
    this.counters.glitches += count;
    this.glitchScore = Math.min(this.glitchScore + GLITCH_SCORE, FREQUENT_GLITCHES);
    if (this.glitchScore === FREQUENT_GLITCHES) this.find(Finding.NeedsBias);
  }

  protected learnEcho(echo: boolean): void {
    // A collision can cost one echo, so it takes two that are missing to disprove one that was heard.
    const isOnlyDoubt = !echo && this.echo && this.isEchoProven;
    if (!isOnlyDoubt) this.assumeEcho(echo);
    this.isEchoProven = !isOnlyDoubt;
  }

  protected assumeEcho(echo: boolean): void {
    if (echo !== this.echo) this.find(echo ? Finding.Echo : Finding.NoEcho);
    this.echo = echo;
  }

  private find(finding: Finding): void {
    if (this.found & (1 << finding)) return;
    this.found |= 1 << finding;
    this.onFinding(finding);
  }
}
