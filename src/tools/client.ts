/** A master's connection, serial or TCP. */
import { performance } from 'node:perf_hooks';
import { describeEndpoint, type Endpoint } from '../config/endpoint.ts';
import type { SerialPlan } from '../config/port-plan.ts';
import { MBAP_HEADER } from '../core/mbap.ts';
import { BROADCAST, readWord } from '../core/protocol.ts';
import type { LineSettings } from '../hal/linux/termios.ts';
import { MasterPort } from '../ports/master-port.ts';
import { connectTo } from '../ports/remote-device.ts';
import { answers } from '../ports/replies.ts';
import { Failure, messageOf } from '../text/errors.ts';
import type { Log } from '../text/log.ts';

export interface Client {
  /** The reply's address and PDU, or nothing after a time-out or a broadcast. */
  request(body: Uint8Array): Promise<Uint8Array | undefined>;
  close(): Promise<void>;
  /** What to check when nothing answers. */
  advice(): string;
  /** On a serial line. */
  port?: MasterPort;
}

export async function serialClient(
  plan: SerialPlan,
  settings: LineSettings,
  timeoutMs: number,
  log: Log,
): Promise<Client & { port: MasterPort }> {
  const port = new MasterPort(plan, settings, log);
  Object.assign(port.master.queue, { timeoutMs, lateReplyMs: timeoutMs });
  await port.open();
  return {
    port,
    request: (request) => new Promise((done) => port.master.submit({ request, done })),
    async close() {
      // A broadcast has no reply to show that it has left.
      await new Promise((resolve) => setTimeout(resolve, Math.max(0, port.master.quietUntil - performance.now())));
      await port.close();
    },
    advice: () =>
      `Check its address, its line settings (this is ${port.link.describe()}), its power, and that A and B are not swapped` +
      `${port.counters.crcErrors ? '; damaged frames did arrive, which points to the line settings' : ''}.`,
  };
}

/** It connects again for the next request if the server has closed the connection. */
export async function tcpClient(endpoint: Endpoint, timeoutMs: number): Promise<Client> {
  let transaction = 0;
  let onReply: ((frame: Buffer | undefined) => void) | undefined;
  const open = async (): ReturnType<typeof connectTo> => {
    const opened = await connectTo(endpoint).catch((error) => {
      throw new Failure(
        `cannot connect to ${describeEndpoint(endpoint)} (${messageOf(error)}); check the address and port, and that it is running`,
      );
    });
    let received = Buffer.alloc(0);
    opened.on('close', () => onReply?.(undefined));
    return opened.on('data', (chunk) => {
      received = Buffer.concat([received, chunk]);
      while (received.length >= MBAP_HEADER && received.length >= MBAP_HEADER + readWord(received, 4)) {
        const frame = received.subarray(0, MBAP_HEADER + readWord(received, 4));
        received = received.subarray(frame.length);
        if (readWord(frame, 0) === transaction) onReply?.(frame.subarray(MBAP_HEADER));
      }
    });
  };
  let socket = await open();
  return {
    async request(body) {
      if (socket.destroyed) socket = await open();
      transaction = (transaction + 1) & 0xffff;
      socket.write(Uint8Array.of(transaction >> 8, transaction, 0, 0, 0, body.length, ...body));
      return new Promise((resolve) => {
        // Unit 0 is a broadcast behind a gateway, and the device itself elsewhere.
        const timer = setTimeout(resolve, body[0] === BROADCAST ? Math.min(timeoutMs, 500) : timeoutMs, undefined);
        onReply = (reply) => {
          clearTimeout(timer);
          resolve(reply && answers(reply, body) ? reply : undefined);
        };
      });
    },
    close: async () => void socket.destroy(),
    advice: () => 'Check its unit address with --address.',
  };
}
