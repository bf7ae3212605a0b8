/** A further GPIO chip that the kernel has a driver for. Its lines may be behind a slow bus, so they are used in the background. */
import type { Driver } from '../chips/chip.ts';
import { type Pin, PinUse } from '../pins.ts';
import { gpioDevices } from './gpio.ts';
import { flagsFor, requestLine } from './gpio-chardev.ts';
import type { LineRequest } from './gpio-request.ts';
import { errorCode } from './libc.ts';

export function expanderDriver(label: string, pins: Pin[]): Driver & { release(): void } {
  const isOutput = (pin: Pin): boolean => pin.settings.use === PinUse.Output;
  const lines = new Map<Pin, { line: LineRequest; sent?: number }>();

  function release(): void {
    for (const { line } of lines.values()) line.close();
    lines.clear();
  }

  /** Takes every line that it can, so that one that is busy leaves no other output unsafe. */
  function take(asItIs: boolean): void {
    const all = gpioDevices();
    const matches = all.filter((each) => each.label === label);
    if (matches.length !== 1)
      throw new Error(
        `${matches.length ? 'several GPIO chips have' : 'no GPIO chip has'} that label (there are: ${all.map((each) => each.label).join(', ') || 'none'})`,
      );
    const errors: unknown[] = [];
    for (const pin of pins.filter((each) => !lines.has(each))) {
      try {
        lines.set(pin, { line: requestLine(matches[0].path, pin, asItIs && isOutput(pin) ? 0 : flagsFor(pin)) });
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length) throw errors[0];
  }

  async function write(): Promise<void> {
    for (const [pin, taken] of lines) {
      const level = pin.value;
      if (!isOutput(pin) || taken.sent === level) continue;
      await taken.line.setInBackground(level);
      taken.sent = level;
    }
  }

  async function read(which: (pin: Pin) => boolean): Promise<void> {
    for (const [pin, { line }] of lines) if (which(pin)) pin.read(await line.getInBackground());
  }

  async function isIntact(): Promise<boolean> {
    for (const [pin, { line, sent }] of lines)
      if (isOutput(pin) && (await line.getInBackground()) !== sent) return false;
    return true;
  }

  return {
    release,
    isIntact,
    write,
    async setUp() {
      // Its lines are only taken anew if it has gone and come back.
      await isIntact()
        .then(() => read((pin) => !isOutput(pin)))
        .catch((error) => (errorCode(error) === 'ENODEV' ? release() : Promise.reject(error)));
      if (lines.size < pins.length) take(false);
      for (const taken of lines.values()) taken.sent = undefined;
      await write();
      if (!(await isIntact())) throw new Error('an output does not read back what it was given');
    },
    read: () => (pins.every(isOutput) ? undefined : read((pin) => !isOutput(pin))),
    async inspect() {
      take(true);
      await read(() => true);
    },
  };
}
