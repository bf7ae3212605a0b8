/** From captured packets to Modbus TCP requests and their replies. */

import { SocketAddress } from 'node:net';
import { describeEndpoint } from '../../config/endpoint.ts';
import { replyLength, requestLength } from '../../core/frame-length.ts';
import { MBAP_HEADER } from '../../core/mbap.ts';
import { MAX_PDU, readWord } from '../../core/protocol.ts';
import type { Packet } from './pcap.ts';
import type { Audience, Talk } from './talk.ts';

const TCP = 6;
const SYN = 2;
const MODBUS_PORT = 502;
/** The oldest is forgotten past these. */
const MAX_STREAMS = 4096;
const MAX_OPEN = 1024;
/** A request with no reply by then had none. */
const SILENCE_MS = 10000;
/** By link type, where the IP header starts: loopback, Ethernet, raw IP, and Linux's "any" interface. */
const LINK_HEADERS: Record<number, number> = { 0: 4, 108: 4, 1: 14, 101: 0, 228: 0, 229: 0, 113: 16, 276: 20 };

interface Segment {
  from: string;
  to: string;
  sequence: number;
  isFirst: boolean;
  bytes: Buffer;
}

function segmentOf({ linkType, bytes }: Packet): Segment | undefined {
  let at = LINK_HEADERS[linkType];
  while (linkType === 1 && [0x8100, 0x88a8].includes(readWord(bytes, at - 2))) at += 4;
  const ip = bytes.subarray(at ?? bytes.length);
  const isV4 = ip[0] >> 4 === 4;
  if (ip.length < 40 || (isV4 ? ip[9] !== TCP : ip[0] >> 4 !== 6 || ip[6] !== TCP)) return undefined;
  // A card that splits segments itself leaves the length 0.
  const tcp = isV4
    ? ip.subarray(4 * (ip[0] & 15), readWord(ip, 2) || ip.length)
    : ip.subarray(40, 40 + readWord(ip, 4));
  if (tcp.length < 20) return undefined;
  const v6 = (start: number): string =>
    new SocketAddress({ family: 'ipv6', address: ip.toString('hex', start, start + 16).replace(/(.{4})(?!$)/g, '$1:') })
      .address;
  const end = (side: number): string =>
    describeEndpoint({
      host: isV4 ? ip.subarray(12 + 4 * side, 16 + 4 * side).join('.') : v6(8 + 16 * side),
      port: readWord(tcp, 2 * side),
    });
  return {
    from: end(0),
    to: end(1),
    sequence: tcp.readUInt32BE(4),
    isFirst: (tcp[13] & SYN) !== 0,
    bytes: tcp.subarray(4 * (tcp[12] >> 4)),
  };
}

function startsFrame(bytes: Buffer): boolean {
  return readWord(bytes, 2) === 0 && bytes[4] === 0 && bytes[5] >= 2 && bytes[5] <= 1 + MAX_PDU;
}

function portOf(endpoint: string): number {
  return Number(endpoint.slice(endpoint.lastIndexOf(':') + 1));
}

/** Follows one server: the one asked for, or else the first that is spoken to. */
export class TcpTalks {
  server: string | undefined;
  readonly otherServers = new Set<string>();
  private readonly streams = new Map<string, { next: number; unread: Buffer }>();
  private readonly open = new Map<string, Talk>();
  private lastAt = 0;

  constructor(
    private readonly audience: Audience,
    private readonly wanted: string | undefined,
  ) {}

  packet(packet: Packet): void {
    const segment = segmentOf(packet);
    if (!segment) return;
    const key = `${segment.from} ${segment.to}`;
    if (segment.isFirst) this.streams.delete(key);
    if (segment.bytes.length === 0) return;
    const stream = this.streams.get(key) ?? { next: segment.sequence, unread: Buffer.alloc(0) };
    // Ahead, the capture has lost something; behind, this was sent before.
    const behind = (stream.next - segment.sequence) | 0;
    if (behind >= segment.bytes.length) return;
    let bytes = behind < 0 ? segment.bytes : Buffer.concat([stream.unread, segment.bytes.subarray(behind)]);
    if (behind < 0) for (const talk of this.open.values()) talk.isGarbled = true;
    while (bytes.length >= MBAP_HEADER) {
      const length = startsFrame(bytes) ? MBAP_HEADER + bytes[5] : 0;
      if (length > bytes.length) break;
      if (length) this.frame(packet.at, segment, bytes.subarray(0, length));
      bytes = bytes.subarray(length || bytes.length);
    }
    this.streams.delete(key);
    this.streams.set(key, { next: (segment.sequence + segment.bytes.length) >>> 0, unread: Buffer.from(bytes) });
    if (this.streams.size > MAX_STREAMS) this.streams.delete(this.streams.keys().next().value as string);
  }

  private frame(at: number, { from, to }: Segment, frame: Buffer): void {
    const body = Uint8Array.from(frame.subarray(MBAP_HEADER));
    const [own, other] = [portOf(to), portOf(from)];
    // Clients are given high ports.
    const isRequest =
      to === this.server ||
      (from !== this.server && (own === MODBUS_PORT || (other !== MODBUS_PORT && this.isServer(own, other, body))));
    const [client, server] = isRequest ? [from, to] : [to, from];
    if (isRequest && (!this.wanted || server === this.wanted || server.startsWith(`${this.wanted}:`)))
      this.server ??= server;
    if (server !== this.server) {
      if (isRequest && own < other && this.otherServers.size < 20) this.otherServers.add(server);
      return;
    }
    this.audience.frame?.(at, body, isRequest ? 'request' : 'reply');
    const key = `${client} ${readWord(frame, 0)}`;
    const talk = this.open.get(key);
    if (talk && !isRequest) Object.assign(talk, { reply: body, replyMs: at - talk.at, isGarbled: false });
    if (talk) this.close(key);
    if (isRequest) this.open.set(key, { at, request: body });
    for (const [oldest, { at: askedAt }] of this.open) {
      if (this.open.size <= MAX_OPEN && at - askedAt < SILENCE_MS) break;
      this.close(oldest);
    }
    this.lastAt = at;
  }

  /** The requests that are left had no reply, but for those that the capture ended on. */
  finish(): void {
    for (const [key, { at }] of this.open) if (at < this.lastAt) this.close(key);
  }

  private isServer(own: number, other: number, body: Uint8Array): boolean {
    const fits = (length: number): boolean => length === body.length + 2;
    const canAsk = fits(requestLength(body, 0, body.length));
    return canAsk === fits(replyLength(body, 0, body.length)) ? canAsk && (own < other || !this.server) : canAsk;
  }

  private close(key: string): void {
    this.audience.talk(this.open.get(key) as Talk);
    this.open.delete(key);
  }
}
