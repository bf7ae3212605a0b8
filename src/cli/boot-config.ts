import { planFrom } from '../config/flags.ts';
import { bootConfig } from '../deploy/boot-config.ts';
import { print } from './output.ts';

export async function printBootConfig(file: string): Promise<void> {
  for (const line of bootConfig(await planFrom(file, {}))) print(line);
}
