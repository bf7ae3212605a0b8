import { createServer, type Server, Socket, type SocketConstructorOpts } from 'node:net';
import { describeEndpoint } from '../config/endpoint.ts';
import type { TcpPlan } from '../config/port-plan.ts';
import type { Tap } from '../core/exchange.ts';
import type { Router } from '../core/router.ts';
import { PortCounters } from '../core/talker.ts';
import type { Log } from '../text/log.ts';
import { LineConnection } from './line-connection.ts';
import { listen } from './listen.ts';
import { MbapConnection } from './mbap-connection.ts';
import type { Framing, Port } from './port.ts';

/** Finds a client that lost power, and so never closed its connection. */
const KEEP_ALIVE_MS = 30000;
const REPORT_EVERY_MS = 60000;
/** One for all clients: each has finished with it before the next is read. */
const readBuffer = Buffer.alloc(8192);

interface Connection {
  receive(bytes: Uint8Array, length: number): void;
  setTap(tap: Tap | undefined): void;
}

interface Client {
  socket: Socket;
  connection: Connection;
  /** The listener's `activity` when this client last sent anything. */
  lastActive: number;
}

/**
 * Node reads into a fixed buffer only for sockets that a program constructs, not for those that a server accepts.
 * So the accepted handle is moved to a socket of our own.
 */
function readDirectly(accepted: Socket, onData: (length: number) => void): Socket {
  const shell = accepted as unknown as { _handle: unknown };
  const options = { handle: shell._handle, allowHalfOpen: true, onread: { buffer: readBuffer, callback: onData } };
  shell._handle = null;
  accepted.destroy();
  return new Socket(options as SocketConstructorOpts);
}

export class TcpPort implements Port {
  readonly framing: Framing;
  readonly counters = new PortCounters();
  address: string;
  private readonly server: Server;
  private readonly clients = new Set<Client>();
  private readonly reportedAt = new Map<string, number>();
  private activity = 0;
  private tap: Tap | undefined;

  constructor(
    readonly plan: TcpPlan,
    private readonly router: Router,
    private readonly log: Log,
  ) {
    this.framing = plan.config.mode ?? 'tcp';
    this.address = describeEndpoint(plan.endpoint);
    const options = { pauseOnConnect: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    this.server = createServer(options, (socket) => this.accept(socket));
  }

  async open(): Promise<void> {
    this.address = describeEndpoint(await listen(this.server, this.plan.endpoint, this.log));
  }

  async close(): Promise<void> {
    for (const { socket } of this.clients) socket.destroy();
    if (this.server.listening) await new Promise((resolve) => this.server.close(resolve));
  }

  describe(): string {
    return `${this.framing === 'tcp' ? 'Modbus' : `${this.framing.toUpperCase()} over`} TCP on ${this.address}`;
  }

  setTap(tap: Tap | undefined): void {
    this.tap = tap;
    for (const { connection } of this.clients) connection.setTap(tap);
  }

  private accept(accepted: Socket): void {
    const peer = accepted.remoteAddress;
    if (!peer || this.plan.allow?.check(peer, peer.includes(':') ? 'ipv6' : 'ipv4') === false) {
      if (peer) this.report('allow', `refused ${peer}, which is not in its allow list`);
      accepted.destroy();
      return;
    }
    if (this.clients.size >= this.plan.maxConnections) this.evict();
    const socket = readDirectly(accepted, (length) => {
      client.lastActive = ++this.activity;
      client.connection.receive(readBuffer, length);
    });
    const connection =
      this.framing === 'tcp'
        ? new MbapConnection(socket, this.router, this.counters)
        : new LineConnection(socket, this.router, this.counters, this.framing);
    const client = { socket, connection, lastActive: ++this.activity };
    client.connection.setTap(this.tap);
    this.clients.add(client);
    // A reset by the client ends its own connection, and is nobody else's concern.
    socket.on('error', () => {});
    socket.on('close', () => this.clients.delete(client));
  }

  private evict(): void {
    const idlest = [...this.clients].reduce((a, b) => (b.lastActive < a.lastActive ? b : a));
    this.clients.delete(idlest);
    idlest.socket.destroy();
    this.report(
      'limit',
      `is at its maxConnections of ${this.plan.maxConnections}, and closed the connection idle longest`,
    );
  }

  /** A client that keeps trying must not fill the log. */
  private report(topic: string, message: string): void {
    const now = performance.now();
    if (now - (this.reportedAt.get(topic) ?? -REPORT_EVERY_MS) < REPORT_EVERY_MS) return;
    this.reportedAt.set(topic, now);
    this.log.warn(`${this.address} ${message}`);
  }
}
