import { constants, fstatSync, openSync, write, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { choreLane } from '../hal/linux/lanes.ts';
import { errorCode } from '../hal/linux/libc.ts';

const MAX_BACKLOG = 1 << 20;
const RETRY_MS = 20;
const IS_WINDOWS = process.platform === 'win32';

/** Takes some of the bytes and says how many, without stopping the event loop. */
type Writer = (bytes: Buffer) => number | Promise<number>;

function writerFor(fd: 1 | 2): Writer {
  const stats = IS_WINDOWS ? undefined : fstatSync(fd);
  // A Windows console takes text, not bytes.
  if (stats ? stats.isSocket() : isatty(fd)) {
    const stream = fd === 1 ? process.stdout : process.stderr;
    return (bytes) =>
      new Promise((resolve, reject) => stream.write(bytes, (error) => (error ? reject(error) : resolve(bytes.length))));
  }
  try {
    // Opened again, since the mode of the inherited descriptor is shared with the shell.
    const flags = constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY;
    const own = isatty(fd) || stats?.isFIFO() ? openSync(`/proc/self/fd/${fd}`, flags) : undefined;
    if (own !== undefined) return (bytes) => writeSync(own, bytes);
  } catch {
    // A thread can wait for it, as for a file.
  }
  return async (bytes) => (await choreLane(() => promisify(write)(fd, bytes))).bytesWritten;
}

/** Standard output or error that never waits for its reader. Past a megabyte behind, it drops lines and counts them. */
class Outlet {
  private writer: Writer | undefined;
  private backlog = '';
  private dropped = 0;
  private sending: Promise<void> | undefined;

  constructor(private readonly fd: 1 | 2) {}

  /** Spares a caller the making of a line that would be dropped, and counts it. */
  wouldDrop(): boolean {
    if (this.backlog.length < MAX_BACKLOG) return false;
    this.dropped++;
    return true;
  }

  writeLine(line: string): void {
    if (this.wouldDrop()) return;
    this.backlog += `${line}\n`;
    this.sending ??= this.send();
  }

  async drained(): Promise<void> {
    await this.sending;
  }

  private async send(): Promise<void> {
    // After the request or scan that wrote the line.
    await new Promise(setImmediate);
    while (this.backlog) {
      let bytes = Buffer.from(this.backlog);
      this.backlog = this.dropped ? `(${this.dropped} lines dropped: the output was not keeping up)\n` : '';
      this.dropped = 0;
      while (bytes.length) bytes = bytes.subarray(await this.offer(bytes));
    }
    this.sending = undefined;
  }

  private async offer(bytes: Buffer): Promise<number> {
    try {
      this.writer ??= writerFor(this.fd);
      return await this.writer(bytes);
    } catch (error) {
      // A reader that has gone, such as `head`, or a full disk, is no reason to stop answering.
      if (errorCode(error) !== 'EAGAIN') return bytes.length;
      await sleep(RETRY_MS, undefined, { ref: false });
      return 0;
    }
  }
}

let outlets: { output: Outlet; error: Outlet } | undefined;

/** Where both go to the same place they are one, so that lines keep their order. */
export function standardOutlets(): { output: Outlet; error: Outlet } {
  if (!outlets) {
    const [first, second] = IS_WINDOWS ? [] : [fstatSync(1), fstatSync(2)];
    const error = new Outlet(2);
    outlets = {
      output: first?.ino && first.ino === second?.ino && first.dev === second.dev ? error : new Outlet(1),
      error,
    };
  }
  return outlets;
}
