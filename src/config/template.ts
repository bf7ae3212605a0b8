import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { modelFrom } from '../cli/describe.ts';
import { print } from '../cli/output.ts';
import { errorCode } from '../hal/linux/libc.ts';
import type { Model } from '../maps/model.ts';
import { describeOption } from '../maps/options.ts';
import { abbreviate } from '../text/abbreviate.ts';
import { messageOf, UsageError } from '../text/errors.ts';
import { printable } from '../text/log.ts';
import { packageRoot } from '../text/package-root.ts';
import { parityOf, stopBitsOf } from './line-settings.ts';
import { isProfileFile } from './profile-files.ts';

function optionLines({ profile, options }: Model): string[] {
  const lines = Object.entries(profile.options ?? {}).flatMap(([key, spec]) => [
    `      # ${spec.description} (${describeOption(spec)})`,
    `      ${options[key] === spec.default ? '# ' : ''}${key}: ${Array.isArray(options[key]) ? `[${options[key].join(', ')}]` : options[key]}`,
  ]);
  return lines.length ? ['    options:', ...lines] : [];
}

function channelLines({ table }: Model): string[] {
  return (['in', 'out'] as const).flatMap((direction) => {
    const names = (table.channels ?? []).filter((spec) => spec.direction === direction).map((spec) => spec.name);
    return names.length ? [`# ${direction === 'in' ? 'Inputs' : 'Outputs'}: ${abbreviate(names)}`] : [];
  });
}

function template(model: Model, source: string): string {
  const { profile, table } = model;
  const port = table.ports[0];
  return `${[
    `# yaml-language-server: $schema=${pathToFileURL(join(packageRoot(), 'dist', 'config.schema.json'))}`,
    `# ${profile.title.replace(/\s+/g, ' ')}`,
    '# Check this file with "iobox check FILE" and run it with "iobox run FILE".',
    '',
    '# Where settings are stored. Default: ~/.local/state/iobox',
    '# state: /var/lib/iobox',
    '',
    'ports:',
    '  - serial: virtual        # or a device, such as /dev/ttyUSB0',
    `    # baud: ${port.baud}`,
    `    # parity: ${parityOf(port.format)}`,
    `    # stopBits: ${stopBitsOf(port.format)}`,
    '    # echo: true           # for a two-wire adapter that hears itself',
    '  - tcp: 5020              # this machine only; "0.0.0.0:5020" for the network',
    '    # allow: [192.168.1.0/24]',
    '',
    'units:',
    `  - profile: ${source}`,
    ...(profile.isGateway ? [] : [`    # address: ${table.address.preset}`]),
    ...optionLines(model),
    '',
    '# The web panel and the HTTP API.',
    '# http: 8502',
    '',
    '# A channel without wiring is simulated. See docs/hardware.md and examples/.',
    ...channelLines(model),
    '# wiring:',
    '#   CHANNEL: { pin: gpio.5, activeLow: true }',
  ].join('\n')}\n`;
}

export async function init(
  given: string | undefined,
  flags: { profile?: string; option?: Record<string, string>; output?: string },
): Promise<void> {
  const name = given ?? flags.profile ?? 'mm3010';
  const model = await modelFrom(name, flags.option);
  const text = printable(template(model, isProfileFile(name) ? JSON.stringify(resolve(name)) : model.profile.name));
  if (flags.output === undefined) {
    process.stdout.write(text);
    return;
  }
  try {
    writeFileSync(flags.output, text, { flag: 'wx' });
  } catch (error) {
    const reason =
      errorCode(error) === 'EEXIST' ? 'it already exists; choose another name, or remove it first' : messageOf(error);
    throw new UsageError(`cannot write ${flags.output}: ${reason}`);
  }
  print(`wrote ${flags.output}`);
}
