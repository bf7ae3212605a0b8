import { serveHttp } from '../api/serve.ts';
import { Box } from '../box/box.ts';
import { exit, runUntilEnded } from '../box/lifetime.ts';
import { startUpLines } from '../box/start-up.ts';
import type { RunFlags } from '../config/flags.ts';
import { planFrom, requireRunnable } from '../config/flags.ts';
import { reportToSystemd } from '../deploy/supervision.ts';
import { liveLog as log } from '../text/log.ts';
import { reportFailure } from './output.ts';
import { trace } from './trace.ts';

export async function run(file: string | undefined, flags: RunFlags & { trace?: boolean }): Promise<void> {
  const plan = requireRunnable(await planFrom(file, flags));
  for (const notice of plan.notices) log.warn(`notice: ${notice}`);
  const onReady = (box: Box): (() => void) => {
    log.info(startUpLines(box).join('\n'));
    log.info(`ready: ${[...box.ports.map((port) => port.address), ...(box.http ? [box.http.url] : [])].join(' ')}`);
    if (flags.trace) trace(box);
    return reportToSystemd(box);
  };
  const running = runUntilEnded(() => Box.start(plan, log, { serveHttp }), onReady);
  await exit(await running.catch((error) => reportFailure(error, log)));
}
