import { writeFileSync } from 'node:fs';
import type { RunFlags } from '../config/flags.ts';
import { firmwareFor } from '../deploy/espruino/firmware.ts';
import { messageOf, UsageError } from '../text/errors.ts';
import { print, printError } from './output.ts';

export async function firmware(file: string | undefined, flags: RunFlags & { output?: string }): Promise<void> {
  const text = await firmwareFor(file, flags, (message) => printError(`notice: ${message}`));
  if (flags.output === undefined) return void process.stdout.write(text);
  if (!flags.output.endsWith('.js')) throw new UsageError(`${flags.output} should end in .js, as it will be replaced`);
  try {
    writeFileSync(flags.output, text);
  } catch (error) {
    throw new UsageError(`cannot write ${flags.output}: ${messageOf(error)}`);
  }
  print(`wrote ${flags.output}, ${Math.ceil(text.length / 1024)} KB; upload it to the board's flash`);
}
