import { onTestFinished } from 'vitest';
import { wire } from './bytes.ts';
import { launchIobox, serialMaster, sleep, until } from './process.ts';

/** A multi-drop line: each of the ptys hears what any other sends. `sent` counts each one's bytes. */
export async function bus(drops) {
  const ends = await Promise.all(Array.from({ length: drops }, () => serialMaster()));
  const sent = ends.map(() => 0);
  const carry = setInterval(() => {
    for (const [index, end] of ends.entries()) {
      const data = Uint8Array.from(end.received.splice(0));
      sent[index] += data.length;
      for (const other of ends) if (data.length && other !== end) other.send(data);
    }
  }, 1);
  onTestFinished(() => clearInterval(carry));
  return { paths: ends.map(({ path }) => path), sent };
}

/** Starts `listen` or `compare`, and waits until it hears. */
export async function overhearing(...args) {
  const run = launchIobox(args);
  await until(() => /^ready/m.test(run.stdout + run.stderr) || run.status !== undefined, 'ready');
  return run;
}

/** Plays frames, given without their CRCs, to `listen` or `compare`, and ends it. */
export async function overheard(frames, ...args) {
  const line = await serialMaster();
  const run = await overhearing(...args, '--serial', line.path);
  for (const frame of frames) {
    line.send(wire(`[${frame}]`));
    await sleep(8);
  }
  await sleep(150);
  return Object.assign(await run.stop('SIGINT'), { sent: line.received });
}
