import type { Pin } from '../pins.ts';

export interface GpioLine {
  /** Updates the pin. */
  read(): void;
  write(level: number): void;
  /** Throws if an output does not go on driving its level. */
  close(): void;
}

/** One of the kernel's two ways to reach a GPIO chip. */
export interface GpioLines {
  timesEdges: boolean;
  debounces: boolean;
  /** With `asItIs`, an output is only looked at. */
  take(pin: Pin, asItIs: boolean): Promise<GpioLine>;
}
export const RELEASED_OUTPUTS =
  'this kernel turns an output into an input when iobox stops: add "pinctrl_bcm2835.persist_gpio_outputs=1" to its command line ' +
  '(on Debian, in /etc/default/raspi-extra-cmdline), remove any "dtparam=strict_gpiod" from config.txt, and reboot';
