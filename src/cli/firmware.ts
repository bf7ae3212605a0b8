import { writeFileSync } from 'node:fs';
import { type RunFlags, withPlan } from '../config/flags.ts';
import type { Config } from '../config/types.ts';
import { makeFirmware } from '../deploy/espruino/bundle.ts';
import { ConfigError, messageOf, UsageError } from '../text/errors.ts';
import { print, printError } from './output.ts';

/** Serial1 is the console on most boards. */
const DEFAULT_PORT = 'Serial2';

function forBoard(config: Config): Config {
  const ports = config.ports?.filter((port) => port.tcp === undefined) ?? [];
  const dropped = [
    ports.length < (config.ports?.length ?? 0) && 'TCP ports',
    config.http && 'http',
    config.faults && 'faults',
    config.units.some((unit) => unit.simulate) && 'simulate',
  ];
  if (dropped.some(Boolean)) printError(`notice: a board has no ${dropped.filter(Boolean).join(', ')}; left out`);
  return {
    ...config,
    espruino: config.espruino ?? {},
    http: undefined,
    faults: undefined,
    ports: ports.length ? ports : [{ serial: DEFAULT_PORT }],
  };
}

export function firmwareFor(file: string | undefined, flags: RunFlags): Promise<string> {
  const withPort = { ...flags, serial: flags.serial ?? (file === undefined ? [DEFAULT_PORT] : undefined) };
  return withPlan(file, withPort, forBoard, (plan) => {
    const gateway = plan.units.find((unit) => unit.downstream);
    if (gateway) throw new ConfigError(gateway.path, 'a gateway needs Linux; there is no firmware for it');
    for (const notice of plan.notices) printError(`notice: ${notice}`);
    return makeFirmware(plan);
  });
}

export async function firmware(file: string | undefined, flags: RunFlags & { output?: string }): Promise<void> {
  const text = await firmwareFor(file, flags);
  if (flags.output === undefined) return void process.stdout.write(text);
  if (!flags.output.endsWith('.js')) throw new UsageError(`${flags.output} should end in .js, as it will be replaced`);
  try {
    writeFileSync(flags.output, text);
  } catch (error) {
    throw new UsageError(`cannot write ${flags.output}: ${messageOf(error)}`);
  }
  print(`wrote ${flags.output}, ${Math.ceil(text.length / 1024)} KB; upload it to the board's flash`);
}
