import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { StartCause } from '../core/behaviour.ts';
import { crc32 } from '../core/checksum.ts';
import { FileStorage } from '../hal/linux/file-storage.ts';
import { errorCode } from '../hal/linux/libc.ts';
import type { Storage } from '../hal/storage.ts';
import { Failure } from './errors.ts';
import type { Log } from './log.ts';

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}

/** The directory of stored records, and the marker that tells a crash from a power cut. */
export class StateDirectory {
  private readonly locks: Server[] = [];
  private readonly bootId = readOrEmpty('/proc/sys/kernel/random/boot_id');
  private marker: string | undefined;

  constructor(
    readonly path: string,
    private readonly log: Log,
  ) {
    try {
      mkdirSync(path, { recursive: true });
    } catch (error) {
      const code = errorCode(error);
      if (code === 'EEXIST' || code === 'ENOTDIR')
        throw new Failure(`${path} is not a directory; choose another with --state`);
      log.warn(
        `cannot create ${path} (${code}), so settings cannot be saved; create it, or choose another with --state`,
      );
    }
  }

  /** A unit's slots. Two programs saving to the same ones would lose each other's settings, so this is exclusive. */
  async claim(record: string): Promise<Storage> {
    const stats = statSync(this.path, { throwIfNoEntry: false });
    if (stats && process.platform === 'linux') {
      // An abstract socket leaves nothing stale behind a crash, and works on a read-only disk.
      const lock = createServer((socket) => socket.destroy());
      await new Promise<void>((resolve, reject) => {
        lock.on('error', (error) => {
          if (errorCode(error) !== 'EADDRINUSE') resolve();
          else
            reject(
              new Failure(
                `another iobox is running ${record} from ${this.path}; stop it, or give this one its own --state`,
              ),
            );
        });
        lock.listen(`\0iobox:${stats.dev.toString(36)}:${stats.ino.toString(36)}:${record}`, resolve);
      });
      this.locks.push(lock.unref());
    }
    return new FileStorage(join(this.path, record), this.log.warn);
  }

  /** Keeps a damaged record that came from a chip. Returns the end of a sentence that says where. */
  keepAside(record: string, bytes: Uint8Array): string {
    // Named by content: the slot stays damaged until the next save, and is found again at every start.
    const path = join(this.path, `${record}.damaged-${crc32(bytes, bytes.length).toString(16)}`);
    try {
      writeFileSync(path, bytes);
      return `; it was copied to ${path}`;
    } catch {
      return '';
    }
  }

  /** Why the program is starting, from how its last run under this name ended. */
  begin(name: string): StartCause {
    this.marker = join(this.path, `${name}.run`);
    const [state, bootId] = readOrEmpty(this.marker).split(' ');
    this.mark('running');
    if (!bootId || bootId !== this.bootId) return StartCause.PowerUp;
    return state === 'stopped' ? StartCause.Restart : StartCause.Crash;
  }

  async close(crashed: boolean): Promise<void> {
    if (!crashed) this.mark('stopped');
    await Promise.all(this.locks.map((lock) => new Promise((resolve) => lock.close(resolve))));
  }

  private mark(state: string): void {
    try {
      if (this.marker) writeFileSync(this.marker, `${state} ${this.bootId}\n`);
    } catch {
      // Then the next start reads as a power-up. A disk that cannot be written is reported by the first save.
    }
  }
}
