import { createWriteStream } from 'node:fs';
import type { Box } from '../host/box.ts';
import { decodeTraffic } from '../host/decode.ts';

const MAX_BACKLOG_BYTES = 1 << 20;
const MARKS = { request: '>', reply: '<', exception: '<', neighbour: '~', echo: '~', noise: '?', silence: '-' };

/** Prints every frame. It writes in the background and drops lines, so that a slow terminal cannot hold up the bus. */
export function trace(box: Box): () => Promise<void> {
  const output = createWriteStream('', { fd: 1, autoClose: false }).on('error', () => {});
  let dropped = 0;
  box.watchTraffic((port, traffic, frame) => {
    if (output.writableLength > MAX_BACKLOG_BYTES) {
      dropped++;
      return;
    }
    if (dropped) output.write(`(${dropped} lines dropped: the output was not keeping up)\n`);
    dropped = 0;
    const { kind, hex, text } = decodeTraffic(port.framing, traffic, frame);
    const now = new Date();
    const time = `${now.toTimeString().slice(0, 8)}.${String(now.getMilliseconds()).padStart(3, '0')}`;
    output.write(`${time} ${port.address} ${MARKS[kind]} ${text}${hex && `  [${hex}]`}\n`);
  });
  return () => new Promise((resolve) => output.end(resolve));
}
