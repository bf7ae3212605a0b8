import type { BusDevice } from '../bus.ts';
import { Failure } from './failure.ts';
import { checkDeviceFile, loadOptional } from './optional.ts';

/** The part of the i2c-bus package that is used here. */
export interface I2cAdapter {
  i2cWrite(address: number, length: number, bytes: Buffer): Promise<unknown>;
  i2cRead(address: number, length: number, bytes: Buffer): Promise<unknown>;
  writeI2cBlock(address: number, command: number, length: number, bytes: Buffer): Promise<unknown>;
  readI2cBlock(address: number, command: number, length: number, bytes: Buffer): Promise<unknown>;
  close(): Promise<void>;
}

const MAX_BLOCK = 32;
const EBUSY = 16;
const REASONS: Record<number, string> = {
  5: 'bus error',
  6: 'no acknowledge',
  [EBUSY]: 'a kernel driver owns that address; remove its dtoverlay line from config.txt',
  19: 'no acknowledge',
  110: 'the bus timed out',
  121: 'no acknowledge',
};

/** One I2C bus. Transfers wait in one queue and run on the thread pool, so a dead bus holds up nothing else. */
export class I2cBus {
  private adapter: I2cAdapter | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  static open(number: number): I2cBus {
    const library = loadOptional<{ openPromisified(bus: number): Promise<I2cAdapter> }>('i2c-bus', 'I2C chips');
    checkDeviceFile(
      `/dev/i2c-${number}`,
      'i2c',
      'Add "dtparam=i2c_arm=on" to /boot/firmware/config.txt and "i2c-dev" to /etc/modules, then reboot.',
    );
    return new I2cBus(() => library.openPromisified(number));
  }

  constructor(private readonly openAdapter: () => Promise<I2cAdapter>) {}

  device(address: number): BusDevice {
    return {
      transfer: (write, readLength) => {
        const result = this.queue.then(() => this.transfer(address, write, readLength));
        this.queue = result.catch(() => {});
        return result;
      },
    };
  }

  async close(): Promise<void> {
    await this.queue;
    await this.closeAdapter();
  }

  private async transfer(address: number, write: number[], readLength: number): Promise<Uint8Array> {
    const read = Buffer.alloc(readLength);
    try {
      this.adapter ??= await this.openAdapter();
      // The block calls put the same bytes on the wire, in one system call, and SMBus-only adapters have them too.
      if (write.length === 1 && readLength > 0 && readLength <= MAX_BLOCK) {
        await this.adapter.readI2cBlock(address, write[0], readLength, read);
      } else if (readLength === 0 && write.length > 1 && write.length <= MAX_BLOCK + 1) {
        await this.adapter.writeI2cBlock(address, write[0], write.length - 1, Buffer.from(write.slice(1)));
      } else {
        if (write.length) await this.adapter.i2cWrite(address, write.length, Buffer.from(write));
        if (readLength) await this.adapter.i2cRead(address, readLength, read);
      }
      return read;
    } catch (error) {
      const errno = Math.abs((error as NodeJS.ErrnoException).errno ?? 0);
      // After EBUSY the library would go on using a descriptor that is bound to no address.
      if (errno === EBUSY) await this.closeAdapter();
      throw REASONS[errno] ? new Failure(REASONS[errno]) : error;
    }
  }

  private async closeAdapter(): Promise<void> {
    const adapter = this.adapter;
    this.adapter = undefined;
    await adapter?.close().catch(() => {});
  }
}
