import { Traffic } from './exchange.ts';
import { replyLength, requestLength } from './frame-length.ts';
import type { Framer, FrameSink } from './framer.ts';
import { copyBytes, EXCEPTION_FLAG, MAX_PDU } from './protocol.ts';

const COLON = 0x3a;
const CR = 0x0d;
const LF = 0x0a;
/** Address, PDU and LRC. */
const MAX_BYTES = MAX_PDU + 2;
const MIN_BYTES = 3;
const CHARACTER_TIMEOUT_MS = 1000;

enum Expecting {
  Colon,
  HighDigit,
  LowDigit,
  LineFeed,
}

function digitValue(character: number): number {
  if (character >= 0x30 && character <= 0x39) return character - 0x30;
  const letter = character | 0x20;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x57 : -1;
}

function digitFor(value: number): number {
  return value + (value < 10 ? 0x30 : 0x37);
}

function sum(bytes: Uint8Array, start: number, end: number): number {
  let total = 0;
  for (let i = start; i < end; i++) total += bytes[i];
  return total & 0xff;
}

/** Modbus ASCII: a colon, bytes as hex digits, their LRC, CR and LF. A colon always starts afresh. */
export class AsciiFramer implements Framer {
  readonly checksumSize = 1;
  output: Uint8Array = new Uint8Array(2 * MAX_BYTES + 3);
  outputStart = 0;
  outputEnd = 0;
  private readonly bytes = new Uint8Array(MAX_BYTES);
  private length = 0;
  private expecting = Expecting.Colon;
  private echo: Uint8Array | undefined;
  private echoLength = 0;

  constructor(private readonly sink: FrameSink) {}

  isPending(): boolean {
    return this.expecting !== Expecting.Colon;
  }

  silenceMs(pauseMs: number): number {
    return CHARACTER_TIMEOUT_MS + pauseMs;
  }

  push(characters: Uint8Array, start: number, end: number): void {
    for (let i = start; i < end; i++) {
      const character = characters[i];
      const digit = digitValue(character);
      if (character === COLON) {
        this.silence();
        this.length = 0;
        this.expecting = Expecting.HighDigit;
      } else if (this.expecting === Expecting.HighDigit && digit >= 0) {
        if (this.length === MAX_BYTES) this.drop(true);
        else {
          this.bytes[this.length] = digit << 4;
          this.expecting = Expecting.LowDigit;
        }
      } else if (this.expecting === Expecting.LowDigit && digit >= 0) {
        this.bytes[this.length++] |= digit;
        this.expecting = Expecting.HighDigit;
      } else if (this.expecting === Expecting.HighDigit && character === CR) this.expecting = Expecting.LineFeed;
      else if (this.expecting === Expecting.LineFeed && character === LF) this.finish(end - i - 1);
      else this.silence();
    }
  }

  silence(): void {
    if (this.isPending()) this.drop(false);
  }

  /** The delimiters say where a frame ends, whatever it is. */
  expectReplyTo(): void {}

  seal(bytes: Uint8Array, start: number, end: number, corrupt: boolean, echo: boolean): void {
    const output = this.output;
    let at = 0;
    bytes[end] = -sum(bytes, start, end) ^ (corrupt ? 0xff : 0);
    output[at++] = COLON;
    for (let i = start; i <= end; i++) {
      output[at++] = digitFor(bytes[i] >> 4);
      output[at++] = digitFor(bytes[i] & 15);
    }
    output[at++] = CR;
    output[at++] = LF;
    this.outputEnd = at;
    if (!echo) return;
    this.echo = this.echo || new Uint8Array(MAX_BYTES);
    this.echoLength = end + 1 - start;
    copyBytes(bytes, start, end + 1, this.echo, 0);
  }

  private drop(overrun: boolean): void {
    this.expecting = Expecting.Colon;
    // Half of the echo or more, damaged, was the echo.
    if (2 * this.length >= this.echoLength) this.echoLength = 0;
    this.sink.damaged(overrun);
    this.sink.saw(Traffic.Noise, this.bytes, 0, this.length);
  }

  private finish(trailing: number): void {
    const bytes = this.bytes;
    const length = this.length;
    let isEcho = length > 0 && length === this.echoLength;
    for (let i = 0; isEcho && this.echo && i < length; i++) isEcho = bytes[i] === this.echo[i];
    if (!isEcho && (length < MIN_BYTES || sum(bytes, 0, length) !== 0)) {
      this.drop(false);
      return;
    }
    this.expecting = Expecting.Colon;
    this.echoLength = 0;
    // The predicted lengths count a CRC, which is a byte longer than the LRC.
    const isReply =
      (bytes[1] & EXCEPTION_FLAG) !== 0 ||
      (replyLength(bytes, 0, length) === length + 1 && requestLength(bytes, 0, length) !== length + 1);
    if (!isEcho && !isReply && this.sink.takes(bytes[0])) this.sink.request(bytes, 0, length - 1, trailing);
    else this.sink.saw(isEcho ? Traffic.Echo : Traffic.Neighbour, bytes, 0, length);
  }
}
