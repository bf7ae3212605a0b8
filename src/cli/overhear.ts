/** What `listen` and `compare` share. */

import { once } from 'node:events';
import type { Log } from '../text/log.ts';
import { printable } from '../text/log.ts';
import { standardOutlets } from '../text/outlet.ts';
import { UNKNOWNS } from '../tools/learn.ts';

/** With `json`, standard output is kept for the result. */
export function sayReadyAndWait(json: boolean | undefined, broken?: Promise<void>): (where: string) => Promise<void> {
  return async (where) => {
    const ended = Promise.race(['SIGINT', 'SIGTERM', 'SIGHUP'].map((signal) => once(process, signal)));
    standardOutlets()[json ? 'error' : 'output'].writeLine(`ready: ${printable(where)}; Ctrl-C finishes`);
    const alive = setInterval(() => {}, 60000);
    await Promise.race([ended, ...(broken ? [broken] : [])]);
    clearInterval(alive);
  };
}

export function printLearned(files: string[], log: Log): void {
  log.info(`\nwrote ${files.join(', ')}. What could not be known:\n${UNKNOWNS.map((each) => `- ${each}`).join('\n')}`);
}
