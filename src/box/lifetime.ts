import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { reportFailure } from '../cli/output.ts';
import { trace } from '../cli/trace.ts';
import { planFrom, type RunFlags, requireRunnable } from '../config/flags.ts';
import type { Plan } from '../config/plan.ts';
import { reportToSystemd } from '../deploy/supervision.ts';
import { catchSignals, exitAtOnce } from '../hal/linux/signals.ts';
import { Failure, messageOf } from '../text/errors.ts';
import { liveLog as log } from '../text/log.ts';
import { standardOutlets } from '../text/outlet.ts';
import { Box, STOP_TIMEOUT_MS } from './box.ts';
import { startUpLines } from './start-up.ts';

/** How long the last lines may wait for their reader. */
const LAST_WORDS_MS = 500;

/** Linux ends a sleep up to 50 µs late, to save power, and every reply waits for one. */
function sharpenTimers(): void {
  try {
    writeFileSync('/proc/self/timerslack_ns', '1000');
  } catch {
    // Replies are then that much later.
  }
}

/** Runs the box until something ends it, and returns the exit status. */
async function serve(plan: Plan, tracing: boolean): Promise<number> {
  let box: Box | undefined;
  let suspending = false;
  // Handlers come first: from here on, outputs may be live.
  const ended = new Promise<number>((end) => {
    const fail = (reason: string): void => {
      log.warn(`stopping after ${reason}`);
      end(1);
    };
    const suspend = async (): Promise<void> => {
      if (suspending) return;
      suspending = true;
      const resumed = await box?.suspend(() => process.kill(process.pid, 'SIGSTOP'));
      if (resumed) log.warn('running again; each output stays safe until it is written');
      else fail('a signal to suspend, as the outputs could not be made safe for it');
      suspending = false;
    };
    catchSignals((signal, isAsked) => (isAsked ? end(0) : fail(signal)), suspend);
    process.on('uncaughtException', (error) =>
      fail(`an unexpected error: ${(process.env.IOBOX_DEBUG && error.stack) || messageOf(error)}`),
    );
  });
  const givenUp = async (): Promise<never> => {
    await sleep(STOP_TIMEOUT_MS, await ended);
    throw new Failure('gave up waiting for a port or a chip to open');
  };
  box = await Promise.race([Box.start(plan, log), givenUp()]);
  log.info(startUpLines(box).join('\n'));
  log.info(`ready: ${[...box.ports.map((port) => port.address), ...(box.http ? [box.http.url] : [])].join(' ')}`);
  if (tracing) trace(box);
  const reportStopping = reportToSystemd(box);

  const status = await ended;
  reportStopping();
  await box.stop(status !== 0);
  return box.stoppedCleanly ? status : 1;
}

export async function run(file: string | undefined, flags: RunFlags & { trace?: boolean }): Promise<void> {
  const plan = requireRunnable(await planFrom(file, flags));
  for (const notice of plan.notices) log.warn(`notice: ${notice}`);
  sharpenTimers();
  const status = await serve(plan, flags.trace ?? false).catch((error) => reportFailure(error, log));
  const drained = Promise.all(Object.values(standardOutlets()).map((outlet) => outlet.drained()));
  const isStuck = await Promise.race([drained.then(() => false), sleep(LAST_WORDS_MS, true)]);
  if (isStuck || status !== 0) exitAtOnce(status);
  process.exit(0);
}
