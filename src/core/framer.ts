import type { Traffic } from './exchange.ts';

/** What a framer needs of the line that it serves. */
export interface FrameSink {
  /** No other station on the line sends requests. */
  readonly isMaster?: boolean;
  takes(address: number): boolean;
  dataLength(address: number, code: number): number;
  /** A checked request. `end` is before its checksum; `trailing` bytes have already followed it. */
  request(bytes: Uint8Array, start: number, end: number, trailing: number): void;
  saw(traffic: Traffic, bytes: Uint8Array, start: number, end: number): void;
  /** Bytes were dropped: a frame with a bad checksum, or more than any frame holds. */
  damaged(overrun: boolean): void;
}

/** Turns a serial line's bytes into requests, and replies into bytes. */
export interface Framer {
  /** The size of the checksum that follows a request's `end`. */
  readonly checksumSize: number;
  /** Where `seal` leaves a frame to send. */
  output: Uint8Array;
  outputStart: number;
  outputEnd: number;
  /** Whether it holds bytes that only more bytes or silence can settle. */
  isPending(): boolean;
  /** How long a silence ends a frame, given the longest pause that an adapter can put inside one. */
  silenceMs(pauseMs: number): number;
  push(bytes: Uint8Array, start: number, end: number, afterGap: boolean): void;
  silence(): void;
  /** Says that this request, which the framer has not seen on the line, is about to be answered. */
  expectReplyTo(request: Uint8Array, start: number): void;
  /** Frames an address and PDU, putting its checksum at `end`. With `echo`, the frame is dropped when it comes back. */
  seal(bytes: Uint8Array, start: number, end: number, corrupt: boolean, echo: boolean): void;
}
