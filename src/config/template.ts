import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parityOf, stopBitsOf } from '../maps/formats.ts';
import type { Model } from '../maps/model.ts';
import { describeOption } from '../maps/options.ts';
import { abbreviate } from '../text/abbreviate.ts';
import { packageRoot } from '../text/package-root.ts';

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

export function configTemplate(model: Model, source: string): string {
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
