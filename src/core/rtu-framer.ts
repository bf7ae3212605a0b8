/** Finds frames on a shared line, however its bytes were split or joined. docs/architecture.md gives the reasoning. */
import { appendCrc, CRC_START, crc16, crcStep } from './checksum.ts';
import { Traffic } from './exchange.ts';
import { NEED_MORE, NO_FRAME, replyLength, requestLength } from './frame-length.ts';
import type { Framer, FrameSink } from './framer.ts';
import { BROADCAST, copyBytes, EXCEPTION_FLAG, FunctionCode, MAX_RTU_FRAME, readWord } from './protocol.ts';

const MIN_FRAME = 4;
const CRC_SIZE = 2;
/** A frame, the one after it that confirms it, and room to take more. */
const BUFFER_SIZE = 2 * MAX_RTU_FRAME + 32;

export class RtuFramer implements Framer {
  readonly checksumSize = CRC_SIZE;
  private readonly bytes = new Uint8Array(BUFFER_SIZE);
  /** 1 where a byte arrived after a pause. */
  private readonly gaps = new Uint8Array(BUFFER_SIZE);
  output: Uint8Array = this.bytes;
  outputStart = 0;
  outputEnd = 0;
  /** `bytes` holds unreported noise from `noise` to `head`, and what is still to be judged up to `end`. */
  private noise = 0;
  private head = 0;
  private end = 0;
  /** Bytes passed over since the last good frame or silence. */
  private skipped = 0;
  /** How many of those would be the data of a reply that was asked for. */
  private replyData = 0;
  /** The address and function of the neighbour's request that came last, or -1, and its reply's length if known. */
  private asked = -1;
  private askedLength = 0;
  /** What the last frame that `predict` found is. */
  private isReply = false;
  private echo: Uint8Array | undefined;
  private echoLength = 0;
  /** Noise bytes after which the echo is taken to have come back damaged. */
  private echoPatience = 0;

  constructor(private readonly sink: FrameSink) {}

  isPending(): boolean {
    return this.end > 0;
  }

  silenceMs(pauseMs: number): number {
    return pauseMs;
  }

  push(bytes: Uint8Array, start: number, end: number, afterGap: boolean): void {
    for (let i = start; i < end; i++) {
      if (this.end === BUFFER_SIZE) this.makeRoom(end - i);
      this.gaps[this.end] = afterGap && i === start ? 1 : 0;
      this.bytes[this.end++] = bytes[i];
    }
    this.parse(false, 0);
  }

  silence(): void {
    this.parse(true, 0);
    this.endNoise();
    this.noise = this.head = this.end = 0;
  }

  seal(bytes: Uint8Array, start: number, end: number, corrupt: boolean, echo: boolean): void {
    this.output = bytes;
    this.outputStart = start;
    this.outputEnd = appendCrc(bytes, start, end);
    if (corrupt) bytes[end] ^= 0xff;
    if (!echo) return;
    this.echo = this.echo || new Uint8Array(MAX_RTU_FRAME);
    this.echoLength = this.outputEnd - start;
    this.echoPatience = (this.echoLength + 1) >> 1;
    copyBytes(bytes, start, this.outputEnd, this.echo, 0);
  }

  expectReplyTo(request: Uint8Array, start: number): void {
    const code = request[start + 1];
    const quantity = readWord(request, start + 4);
    this.asked = readWord(request, start);
    if (code <= FunctionCode.ReadDiscreteInputs) this.askedLength = 5 + ((quantity + 7) >> 3);
    else this.askedLength = code <= FunctionCode.ReadInputRegisters ? 5 + 2 * quantity : 0;
  }

  private makeRoom(unread: number): void {
    this.parse(false, unread);
    this.reportNoise();
    copyBytes(this.bytes, this.head, this.end, this.bytes, 0);
    copyBytes(this.gaps, this.head, this.end, this.gaps, 0);
    this.end -= this.head;
    this.noise = this.head = 0;
  }

  private parse(silent: boolean, unread: number): void {
    while (this.head < this.end) {
      const echo = this.matchEcho(silent);
      const length = echo || this.judge(silent);
      if (length === NEED_MORE) return;
      if (length === NO_FRAME) this.skip();
      else this.accept(length, echo > 0, unread);
    }
    if (this.skipped === 0) this.noise = this.head = this.end = 0;
  }

  private matchEcho(silent: boolean): number {
    for (let i = 0; this.echo && i < this.echoLength; i++) {
      if (this.head + i === this.end) return silent ? NO_FRAME : NEED_MORE;
      if (this.bytes[this.head + i] !== this.echo[i]) return NO_FRAME;
    }
    return this.echoLength;
  }

  /** The length of the frame at `head`. */
  private judge(silent: boolean): number {
    const at = this.head;
    const length = this.predict(at, silent);
    if (length > 0) return this.skipped === 0 ? length : this.confirm(length, silent);
    if (length === NEED_MORE) return length;
    if (this.skipped === 0) this.replyData = this.isAskedReply(at) ? this.askedLength - CRC_SIZE : 0;
    // Each search is a chance for noise to pass the CRC, so amid noise only a likely start of our own is tried.
    const address = this.bytes[at];
    if (this.skipped > 0 && !(this.gaps[at] && address !== BROADCAST && this.sink.takes(address))) return NO_FRAME;
    // A driver switching on often puts one stray byte before a frame. That need not wait for silence.
    if (this.predict(at + 1, false) === this.end - at - 1 && at + 1 < this.end) return NO_FRAME;
    return this.search(at, silent);
  }

  /** Whether a frame found by skipping bytes is real, and not data inside a damaged frame. */
  private confirm(length: number, silent: boolean): number {
    const at = this.head;
    if (this.isReply || !this.sink.takes(this.bytes[at])) return length;
    const writes = this.bytes[at + 1] > FunctionCode.ReadInputRegisters;
    if (writes && !this.gaps[at] && this.skipped + length <= this.replyData) return NO_FRAME;
    const after = this.end - at - length;
    // Inside another frame, at least that frame's CRC would follow.
    if ((silent && after < CRC_SIZE) || (this.skipped === 1 && after === 0)) return length;
    const next = this.predict(at + length, silent);
    this.isReply = false;
    return next > 0 ? length : next;
  }

  /** The length of a frame of known shape at `at`, confirmed by its CRC. */
  private predict(at: number, silent: boolean): number {
    if (at + 2 > this.end) return silent ? NO_FRAME : NEED_MORE;
    const bytes = this.bytes;
    const address = bytes[at];
    let asRequest = requestLength(bytes, at, this.end);
    if (asRequest === NO_FRAME) {
      const dataLength = this.sink.dataLength(address, bytes[at + 1]);
      if (dataLength >= 0) asRequest = MIN_FRAME + dataLength;
    }
    const asReply = address === BROADCAST ? NO_FRAME : replyLength(bytes, at, this.end);
    const replyFirst = this.isAskedReply(at);
    const likely = this.check(at, replyFirst ? asReply : asRequest, silent);
    const other = replyFirst ? asRequest : asReply;
    this.isReply = replyFirst;
    if (likely === NEED_MORE) return likely;
    // A zero after a frame leaves its CRC good, and may be the address of a broadcast.
    const overshoots = likely > 0 && other === likely - 1 && bytes[at + other] === 0;
    if (likely > 0 && (!overshoots || this.sink.isMaster || this.sink.takes(address))) return likely;
    this.isReply = !replyFirst;
    return this.check(at, other, silent);
  }

  private check(at: number, length: number, silent: boolean): number {
    if (length === NO_FRAME) return NO_FRAME;
    if (length === NEED_MORE || at + length > this.end) return silent ? NO_FRAME : NEED_MORE;
    return crc16(this.bytes, at, at + length) === 0 ? length : NO_FRAME;
  }

  /** The length of a frame of unknown shape: a good CRC, and then silence or the start of something else. */
  private search(at: number, silent: boolean): number {
    const bytes = this.bytes;
    const ours = this.sink.takes(bytes[at]);
    const limit = Math.min(this.end, at + MAX_RTU_FRAME);
    let crc = CRC_START;
    for (let next = at + 1; next <= limit; next++) {
      crc = crcStep(crc, bytes[next - 1]);
      if (crc !== 0 || next - at < MIN_FRAME) continue;
      const atEnd = next === this.end;
      const answered = !ours && !atEnd && (this.gaps[next] === 1 || bytes[next] === bytes[at]);
      const follower = (atEnd && silent) || answered ? 1 : this.predict(next, silent);
      if (follower === NO_FRAME) continue;
      this.isReply = (bytes[at + 1] & EXCEPTION_FLAG) !== 0;
      return follower === NEED_MORE ? NEED_MORE : next - at;
    }
    return silent || this.end - at > MAX_RTU_FRAME ? NO_FRAME : NEED_MORE;
  }

  private isAskedReply(at: number): boolean {
    if (at + 2 > this.end || readWord(this.bytes, at) !== this.asked) return false;
    const length = replyLength(this.bytes, at, this.end);
    return this.askedLength === 0 || length === this.askedLength || length === NEED_MORE;
  }

  private accept(length: number, isEcho: boolean, unread: number): void {
    const bytes = this.bytes;
    const start = this.head;
    const end = start + length;
    this.endNoise();
    this.noise = this.head = end;
    if (!isEcho) this.asked = -1;
    // Bytes stay in order, so an echo that has not come before another frame never will.
    this.echoLength = 0;
    if (isEcho) this.sink.saw(Traffic.Echo, bytes, start, end);
    else if (!this.isReply && this.sink.takes(bytes[start])) {
      this.sink.request(bytes, start, end - CRC_SIZE, this.end - end + unread);
    } else {
      if (!this.isReply) this.expectReplyTo(bytes, start);
      this.sink.saw(Traffic.Neighbour, bytes, start, end);
    }
  }

  private skip(): void {
    this.head++;
    if (++this.skipped === MAX_RTU_FRAME + 1) this.sink.damaged(true);
    if (this.echoLength && --this.echoPatience === 0) this.echoLength = 0;
  }

  private reportNoise(): void {
    if (this.noise < this.head) this.sink.saw(Traffic.Noise, this.bytes, this.noise, this.head);
    this.noise = this.head;
  }

  private endNoise(): void {
    this.reportNoise();
    if (this.skipped > 1 && this.skipped <= MAX_RTU_FRAME) this.sink.damaged(false);
    this.skipped = 0;
  }
}
