/** The system calls that Node does not offer. koffi is loaded on first use, to keep start-up quick. */
import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';

type Koffi = typeof import('koffi');
type Native = (...args: unknown[]) => number;

let loaded: { koffi: Koffi; library: ReturnType<Koffi['load']> } | undefined;
const declared = new Map<string, Native>();

function load(): NonNullable<typeof loaded> {
  if (!loaded) {
    const koffi = createRequire(import.meta.url)('koffi') as Koffi;
    // No name: the C library that Node itself is linked with, whichever that is.
    loaded = { koffi, library: koffi.load(null as unknown as string) };
  }
  return loaded;
}

/** Calls the function with this C prototype. A result of -1 throws an error with a `code`, as `fs` does. */
export function call(prototype: string, ...args: unknown[]): number {
  const { koffi, library } = load();
  let native = declared.get(prototype);
  if (!native) {
    native = library.func(prototype) as Native;
    declared.set(prototype, native);
  }
  const result = native(...args);
  if (result !== -1) return result;
  const code = getSystemErrorName(-koffi.errno());
  throw Object.assign(new Error(code), { code });
}

export function ioctl(fd: number, request: number, argument: Uint8Array): void {
  call('int ioctl(int, unsigned long, ...)', fd, request, 'void *', argument);
}

export function errorCode(error: unknown): string {
  return (error as NodeJS.ErrnoException | undefined)?.code ?? '';
}
