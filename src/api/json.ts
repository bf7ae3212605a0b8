/** Answers, which may be megabytes long, made and sent a piece at a time. */
import type { ServerResponse } from 'node:http';
import { turn } from './turns.ts';

const WRITE_SIZE = 32 * 1024;
const TURN_MS = 0.3;

/** A list, or with `keyAt` an object, whose members are only made as they are sent. */
export class Lazy<T> {
  constructor(
    readonly length: number,
    readonly memberAt: (index: number) => T,
    readonly keyAt?: (index: number) => string,
  ) {}
}

/** What a value is once it has been through JSON. */
export type Sent<T> = { [K in keyof T]: T[K] extends Lazy<infer Member> ? Member[] : T[K] };

function* pieces(value: unknown): Generator<string> {
  if (value instanceof Lazy) {
    const { length, memberAt, keyAt } = value;
    yield keyAt ? '{' : '[';
    for (let i = 0; i < length; i++)
      yield `${i ? ',' : ''}${keyAt ? `${JSON.stringify(keyAt(i))}:` : ''}${JSON.stringify(memberAt(i))}`;
    yield keyAt ? '}' : ']';
  } else if (value && Object.values(value).some((member) => member instanceof Lazy)) {
    let mark = '{';
    for (const [key, member] of Object.entries(value).filter(([, each]) => each !== undefined)) {
      yield `${mark}${JSON.stringify(key)}:`;
      yield* pieces(member);
      mark = ',';
    }
    yield '}';
  } else yield JSON.stringify(value);
}

/** Resolves when the client has taken the text, or has gone. */
export function sendPart(response: ServerResponse, body: string | Buffer, isLast: boolean): Promise<void> {
  return new Promise((resolve) => {
    const connection = response.req.socket;
    const done = (): void => {
      connection.off('close', done);
      resolve();
    };
    if (connection.destroyed) return resolve();
    connection.on('close', done);
    if (isLast) response.end(body, done);
    else response.write(body, done);
  });
}

export async function sendJson(response: ServerResponse, status: number, value: unknown): Promise<void> {
  let text = '';
  let turnEndsAt = performance.now() + TURN_MS;
  response.statusCode = status;
  response.setHeader('Content-Type', 'application/json');
  for (const piece of pieces(value)) {
    text += piece;
    if (text.length < WRITE_SIZE && performance.now() < turnEndsAt) continue;
    await sendPart(response, text, false);
    if (response.req.socket.destroyed) return;
    text = '';
    await turn();
    turnEndsAt = performance.now() + TURN_MS;
  }
  await sendPart(response, `${text}\n`, true);
}
