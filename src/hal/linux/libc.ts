/** The system calls that Node does not offer. koffi is loaded on first use, to keep start-up quick. */
import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';

type Koffi = typeof import('koffi');
type Native = ((...args: unknown[]) => number) & { async(...args: unknown[]): void };

export const POINTER_SIZE = process.arch === 'arm' || process.arch === 'ia32' ? 4 : 8;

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

/** For a call on a request's way, which the functions below would cost an array. */
export function declare(prototype: string): Native {
  let native = declared.get(prototype);
  if (!native) {
    native = load().library.func(prototype) as Native;
    declared.set(prototype, native);
  }
  return native;
}

/** Calls the function with this C prototype, and returns its result even if that is -1. */
export function callQuietly(prototype: string, ...args: unknown[]): number {
  return declare(prototype)(...args);
}

/** With a `code` and an `errno`, as `fs` gives. */
function lastError(): Error {
  const errno = -load().koffi.errno();
  const code = errno ? getSystemErrorName(errno) : 'EIO';
  return Object.assign(new Error(code), { code, errno });
}

/** A result of -1 throws. */
export function call(prototype: string, ...args: unknown[]): number {
  const result = declare(prototype)(...args);
  if (result === -1) throw lastError();
  return result;
}

/** On one of Node's threads. */
export function callInBackground(prototype: string, ...args: unknown[]): Promise<void> {
  return new Promise((resolve, reject) => {
    declare(prototype).async(...args, (error: unknown, result: number) =>
      error || result === -1 ? reject(error ?? lastError()) : resolve(),
    );
  });
}

// Linux passes a variadic pointer as it does a fixed one, and koffi can only call the fixed form on another thread.
const IOCTL = 'int ioctl(int, unsigned long, void *)';

export function ioctl(fd: number, request: number, argument: Uint8Array): void {
  call(IOCTL, fd, request, argument);
}

export function ioctlInBackground(fd: number, request: number, argument: Uint8Array): Promise<void> {
  return callInBackground(IOCTL, fd, request, argument);
}

/** For a pointer inside a structure. The buffer must outlive its use. */
export function addressOf(buffer: Buffer): bigint {
  return BigInt(load().koffi.address(buffer));
}

export function errorCode(error: unknown): string {
  return (error as NodeJS.ErrnoException | undefined)?.code ?? '';
}

/** Whether the last call failed only for lack of data. */
export function wouldBlock(): boolean {
  const { koffi } = load();
  return koffi.errno() === koffi.os.errno.EAGAIN;
}
