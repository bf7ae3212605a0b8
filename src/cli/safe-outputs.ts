import { makeOutputsSafe } from '../box/safe-outputs.ts';
import { planFrom } from '../config/flags.ts';
import { print, terminalLog } from './output.ts';

export async function safeOutputs(file: string): Promise<void> {
  const count = await makeOutputsSafe(await planFrom(file, {}), terminalLog);
  if (count === undefined) process.exitCode = 1;
  else print(count ? `${count} outputs are in their safe states` : 'no output is wired');
}
