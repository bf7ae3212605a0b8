import { writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Tap } from '../../core/exchange.ts';
import type { PortCounters } from '../../core/line.ts';
import { MbapSession, type StreamDriver } from '../../core/mbap.ts';
import type { Router } from '../../core/router.ts';
import { errorCode } from '../../hal/linux/libc.ts';

/** After this many pipelined requests, other clients and the serial lines get a turn. */
const REQUESTS_PER_TURN = 32;

/** A Modbus TCP client. It is not read from while it has a reply held, or replies that it has not collected. */
export class MbapConnection implements StreamDriver {
  private readonly session: MbapSession;
  private readonly fd: number;
  private unread: Uint8Array | undefined;
  private ended = false;

  constructor(
    private readonly socket: Socket,
    router: Router,
    counters: PortCounters,
  ) {
    this.session = new MbapSession(router, this, counters);
    // Node's stream costs more than the rest of a request. Where there is no descriptor, it does the writing.
    this.fd = (socket as { _handle?: { fd?: number } })._handle?.fd ?? -1;
    socket.on('drain', () => this.wake());
    socket.on('close', () => this.session.close());
    socket.on('end', () => {
      this.ended = true;
      this.wake();
    });
  }

  setTap(tap: Tap | undefined): void {
    this.session.tap = tap;
  }

  /** The bytes are only good during the call. */
  receive(bytes: Uint8Array, length: number): void {
    const stoppedAt = this.serve(bytes, length);
    if (stoppedAt === length) return;
    this.unread = new Uint8Array(bytes.subarray(stoppedAt, length));
    this.socket.pause();
  }

  write(bytes: Uint8Array, start: number, end: number): void {
    const socket = this.socket;
    if (socket.destroyed) return;
    let sent = 0;
    try {
      if (this.fd >= 0 && socket.writableLength === 0) sent = writeSync(this.fd, bytes, start, end - start);
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') socket.destroy();
    }
    if (start + sent < end && !socket.destroyed) socket.write(bytes.slice(start + sent, end));
  }

  wake(): void {
    const unread = this.unread;
    if (unread) {
      const stoppedAt = this.serve(unread, unread.length);
      this.unread = stoppedAt < unread.length ? unread.subarray(stoppedAt) : undefined;
      if (!this.unread) this.socket.resume();
    }
    // A client that has only stopped sending is still owed its replies.
    if (this.ended && !this.unread && !this.session.waiting) this.socket.end();
  }

  private serve(bytes: Uint8Array, length: number): number {
    const { session, socket } = this;
    let at = 0;
    for (let served = 0; at < length && !session.waiting && !socket.writableNeedDrain && !socket.destroyed; served++) {
      if (served === REQUESTS_PER_TURN) {
        setImmediate(() => this.wake());
        break;
      }
      at = session.take(bytes, at, length);
    }
    if (session.broken) socket.destroy();
    return at;
  }
}
