import { expect, test } from 'vitest';
import { wire } from '../support/bytes.ts';
import { startBox } from '../support/library.ts';
import { file, iobox, launchIobox, serialMaster, until } from '../support/process.ts';

test('finds the addresses on a line, and names a built-in device', async () => {
  const box = await startBox({
    ports: [{ serial: 'virtual', baud: 9600 }],
    units: [
      { profile: 'mm3010', address: 3 },
      { profile: 'rmc-d110', address: 5 },
    ],
  });
  const run = await iobox('scan', '--serial', box.ports[0], '--baud', '9600', '--addresses', '2-6', '--json');
  expect(JSON.parse(run.stdout)).toMatchObject([
    { address: 3, profile: 'mm3010' },
    { address: 5, profile: 'rmc-d110' },
  ]);
});

test('stops when it hears another master', async () => {
  const line = await serialMaster();
  const run = launchIobox(['scan', '--serial', line.path, '--baud', '9600']);
  await until(() => line.received.length);
  await until(() => {
    line.send(wire('[63 03 0000 0004]'));
    return run.status !== undefined;
  });
  expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining('another master') });
});

test('--learn finds the edges of each range', async () => {
  const rows = [0, 1, 2, 9, ...Array.from({ length: 150 }, (_, index) => 990 + index)];
  const profile = file('a.csv', `Wire Address,Name\n${rows.map((address) => `${address},R${address}`).join('\n')}`);
  const box = await startBox({ ports: [{ tcp: 0 }], units: [{ profile }] });
  const flags = ['--addresses', '1', '--search-seconds', '0', '--json', '--learn', `${profile}.yaml`];
  const run = await iobox('scan', '--tcp', box.ports[0], ...flags);
  expect(JSON.parse(run.stdout)[0].ranges).toEqual(['holding 0-2', 'holding 9', 'holding 990-1139']);
  expect((await iobox('check', `${profile}.yaml`)).status).toBe(0);
});
