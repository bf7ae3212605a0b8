import type { ServiceFlags } from '../deploy/install.ts';
import { installService, uninstallService, unitFileFor } from '../deploy/install.ts';
import { print, terminalLog } from './output.ts';

export async function printService(file: string | undefined, flags: ServiceFlags): Promise<void> {
  process.stdout.write(await unitFileFor(file, flags));
}

export async function install(file: string | undefined, flags: ServiceFlags): Promise<void> {
  await installService(file, flags, terminalLog);
  print(`${flags.name} is running, and starts at every boot; "journalctl -fu ${flags.name}" follows its log`);
}

export function uninstall({ name }: { name: string }): void {
  uninstallService(name);
  print(`${name} is removed; its configuration in /etc/iobox/${name} and its stored settings are kept`);
}
