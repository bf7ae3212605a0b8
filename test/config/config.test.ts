import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { planFrom } from '../../src/config/flags.ts';
import { plannedSettings } from '../../src/config/unit-plan.ts';
import { file } from '../support/process.ts';

const GOOD =
  '# Kühlraum\nstate: kept\nports:\n  - serial: virtual\n    baud: 9600\n    parity: Even\nunits:\n  - profile: MM3010\n    address: "7"\n';
const UNIT = 'units:\n  - profile: mm3010\n';
const load = (content, flags = {}) => planFrom(file('box.yaml', content), flags);

test.each([
  ['UTF-8', GOOD],
  ['UTF-8 with a mark and CRLF', `\ufeff${GOOD.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${GOOD}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${GOOD}`, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from(GOOD, 'latin1')],
  ['a web page', GOOD.replaceAll('  ', '\u00a0\u00a0').replace('"7"', '“7”')],
])('a file from %s gives the same settings', async (_name, content) => {
  expect(plannedSettings((await load(content)).units[0]).slice(0, 3)).toEqual([7, 9600, 2]);
});

test('flags override the file, and its paths are relative to it', async () => {
  const path = file('box.yaml', GOOD);
  const plan = await planFrom(path, { address: 3, baud: 4800, serial: ['/dev/ttyUSB3'], tcp: '5020' });
  expect(plannedSettings(plan.units[0]).slice(0, 3)).toEqual([3, 4800, 2]);
  expect([plan.state, ...plan.ports.map((port) => port.name)]).toEqual([
    join(dirname(path), 'kept'),
    '/dev/ttyUSB3',
    '127.0.0.1:5020',
  ]);
});

test.each(
  [
    [`${UNIT}    adress: 3\n`, /box.yaml:3: units\[0\].adress: unknown key "adress". Did you mean "address"\?/],
    ['units:\n  - profil: mm3010\n', /:2: .*Did you mean "profile"/],
    ['units:\n  - profile: mm3001\n', /:2: units\[0\].profile: .*Did you mean "mm3010"/],
    [`${UNIT}    address: 248\n`, /:3: .*1 to 247/],
    [`${UNIT}    options:\n      counterWordOrdr: x\n`, /:4: .*Did you mean "counterWordOrder"/],
    [`${UNIT}    options: { counterWordOrder: big }\n`, /:3: .*low-first or high-first/],
    [`${UNIT}    name: ../x\n`, /:3: .*cannot be a name/],
    [`${UNIT}ports:\n  - serial: virtual\n    parity: evn\n`, /:5: ports\[0\].parity: .*Did you mean "even"/],
    [`${UNIT}ports:\n  - serial: virtual\n    baud: 115200\n`, /:5: .*one of 2400, 4800/],
    [`${UNIT}ports:\n  - { serial: virtual, parity: odd, stopBits: 2 }\n`, /:4: .*no setting for 8O2/],
    [`${UNIT}ports:\n  - { tcp: 502, baud: 9600 }\n`, /:4: .*serial ports only/],
    [`${UNIT}ports:\n  - { tcp: 70000 }\n`, /:4: .*HOST:PORT/],
    [`${UNIT}ports:\n  - { tcp: 502, allow: [10.0.0.0/33] }\n`, /:4: ports\[0\].allow\[0\]/],
    [`${UNIT}ports:\n  - { tcp: 502, allow: [] }\n`, /nobody could connect/],
    [`${UNIT}ports:\n  - tcp: 502\n    allow:\n`, /:5: .*allow/],
    [`${UNIT}http:\n  listen: 80\n  tokn: x\n`, /:5: http.tokn: .*Did you mean "token"/],
    [`${UNIT}    address: 1\n    address: 2\n`, /:4: "address" is given twice/],
    ['units:\n\t- profile: mm3010\n', /:2: a tab/],
    ['', /units: this key is required/],
    ['just some text', /should be keys with values/],
    [`a: ${'['.repeat(100000)}`, /nested deeper/],
    [
      `a0: &a0 [x]\n${Array.from({ length: 12 }, (_, i) => `a${i + 1}: &a${i + 1} [${`*a${i},`.repeat(9)}]`).join('\n')}`,
      /aliases expand/,
    ],
    ['#'.repeat(5 << 20), /larger than the limit/],
  ].map(([text, message]) => ({ text, message })),
)('a mistake is explained: $message', async ({ text, message }) => {
  await expect(load(text)).rejects.toThrow(message);
});
