import type { Pin } from '../pins.ts';

export interface GpioLine {
  /** Updates the pin. */
  read(): void;
  write(level: number): void;
  close(): void;
}

/** One of the kernel's two ways to reach a GPIO chip. */
export interface GpioLines {
  timesEdges: boolean;
  debounces: boolean;
  /** With `asItIs`, an output is only looked at. */
  take(pin: Pin, asItIs: boolean): Promise<GpioLine>;
}
