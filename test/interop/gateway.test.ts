import { expect, test } from 'vitest';
import { hex, word } from '../support/bytes.ts';
import { libmodbusSlave } from '../support/libmodbus.ts';
import { launch, serve, tcpMaster } from '../support/process.ts';

test('the C810 carries eight clients at once to a libmodbus slave, each getting its own replies', async () => {
  const box = await serve([
    '--profile',
    'rmc-c810',
    '--serial',
    'virtual',
    '--tcp',
    '0',
    '--option',
    'exceptions=true',
  ]);
  await libmodbusSlave('rtu', box.addresses[0], '5');
  const client = async (register) => {
    const master = await tcpMaster(box.addresses[1]);
    for (let value = 256 * register; value < 256 * register + 10; value++) {
      await master.ask(`05 06 ${word(register)} ${word(value)}`);
      expect(await master.ask(`05 03 ${word(register)} 0001`)).toBe(`05 03 02 ${word(value)}`);
    }
    return master;
  };
  const [master] = await Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(client));
  expect(await master.ask('05 04 0000 007D')).toBe(`05 04 FA ${hex(new Uint8Array(250))}`);
  expect([await master.ask('05 03 1000 0001'), await master.ask('06 03 0000 0001')]).toEqual(['05 83 02', '06 83 0B']);
});

test('the C800 carries mbpoll to a libmodbus slave', async () => {
  const box = await serve(['--profile', 'rmc-c800', '--serial', 'virtual', '--serial', 'virtual']);
  await libmodbusSlave('rtu', box.addresses[1], '5');
  const mbpoll = (...rest) =>
    launch('mbpoll', ['-m', 'rtu', '-P', 'none', '-a', '5', '-1', '-r', '7', box.addresses[0], ...rest]).ended;
  await mbpoll('1234');
  expect((await mbpoll()).stdout).toMatch(/\[7\]:\s+1234/);
});
