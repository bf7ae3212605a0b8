import { writeFileSync } from 'node:fs';
import { Box } from '../host/box.ts';
import { messageOf } from '../host/errors.ts';
import { reportToSystemd } from '../host/service/supervision.ts';
import { startUpLines } from '../host/start-up.ts';
import { print, printError, terminalLog } from './output.ts';
import { planFrom, type RunFlags, requireRunnable } from './plan.ts';
import { trace } from './trace.ts';

/** A disk or a chip that hangs must not keep the program from ending. */
const STOP_TIMEOUT_MS = 4000;

/** Linux ends a sleep up to 50 µs late, to save power, and every reply waits for one. */
function sharpenTimers(): void {
  try {
    writeFileSync('/proc/self/timerslack_ns', '1000');
  } catch {
    // Replies are then that much later.
  }
}

export async function run(file: string | undefined, flags: RunFlags & { trace?: boolean }): Promise<void> {
  const plan = requireRunnable(await planFrom(file, flags));
  for (const notice of plan.notices) printError(`notice: ${notice}`);

  // Handlers come first: from here on, outputs may be live.
  const ended = new Promise<number>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => resolve(0));
    process.on('uncaughtException', (error) => {
      printError(`stopping after an unexpected error: ${process.env.IOBOX_DEBUG ? error.stack : messageOf(error)}`);
      resolve(1);
    });
  });
  sharpenTimers();
  const box = await Box.start(plan, terminalLog);
  print(startUpLines(box).join('\n'));
  print(`ready: ${[...box.ports.map((port) => port.address), ...(box.http ? [box.http.url] : [])].join(' ')}`);
  const endTrace = flags.trace ? trace(box) : undefined;

  const reportStopping = reportToSystemd(box);

  const status = await ended;
  reportStopping();
  setTimeout(() => {
    printError('gave up waiting for a save or a chip while stopping');
    process.exit(1);
  }, STOP_TIMEOUT_MS);
  await box.stop(status !== 0);
  await endTrace?.();
  process.exit(box.leftUnsafe ? 1 : status);
}
