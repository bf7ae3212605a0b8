import { createRequire } from 'node:module';

const READABLE = 1;

interface NativePoller {
  poll(events: number): void;
  stop(): void;
  destroy(): void;
}

/** Has Node's event loop watch a descriptor, through serialport's native poller. It calls back once for each `watch`. */
export class Poller {
  private readonly native: NativePoller;

  constructor(fd: number, onReadable: (error: Error | null) => void) {
    const { binding } = createRequire(import.meta.url)('@serialport/bindings-cpp/dist/serialport-bindings.js');
    this.native = new binding.Poller(fd, onReadable);
  }

  watch(): void {
    this.native.poll(READABLE);
  }

  /** Not from inside its own callback. */
  destroy(): void {
    // Destroying alone leaves it in the event loop, which then never ends, and ignores whatever gets this descriptor next.
    this.native.stop();
    this.native.destroy();
  }
}
