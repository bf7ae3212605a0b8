import { createWriteStream } from 'node:fs';
import type { Box } from '../host/box.ts';
import { clockTime, decodeTraffic } from '../host/decode.ts';

const MAX_BACKLOG_BYTES = 1 << 20;
const MARKS = { request: '>', reply: '<', exception: '<', neighbour: '~', echo: '~', noise: '?', silence: '-' };

/** Prints every frame. It writes in the background and drops lines, so that a slow terminal cannot hold up the bus. */
export function trace(box: Box): () => Promise<void> {
  const output = createWriteStream('', { fd: 1, autoClose: false }).on('error', () => {});
  let dropped = 0;
  box.watchTraffic((port, traffic, bytes, start, end) => {
    if (output.writableLength > MAX_BACKLOG_BYTES) {
      dropped++;
      return;
    }
    if (dropped) output.write(`(${dropped} lines dropped: the output was not keeping up)\n`);
    dropped = 0;
    const { kind, hex, text } = decodeTraffic(port.framing, traffic, bytes.subarray(start, end));
    output.write(`${clockTime(new Date())} ${port.address} ${MARKS[kind]} ${text}${hex && `  [${hex}]`}\n`);
  });
  return () => new Promise((resolve) => output.end(resolve));
}
