import { execFileSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hex, wire } from '../support/bytes.ts';
import { file, iobox, scratch, serialMaster, serve, sleep, until } from '../support/process.ts';

const READ = '01 03 006E 0001';
const mm3010 = (...flags) => serve(['--profile', 'mm3010', ...flags]);

test('a virtual port serves one master after another', async () => {
  const box = await mm3010('--serial', 'virtual');
  for (const value of ['00 01', '0D 0A']) {
    const master = await serialMaster(box.addresses[0]);
    expect(await master.ask(`01 06 006E ${value}`)).toBe(`01 06 00 6E ${value}`);
    await master.close();
  }
});

test('the second port is the secondary', async () => {
  const [first, second] = [await serialMaster(), await serialMaster()];
  await mm3010('--serial', first.path, '--serial', second.path);
  expect([await first.ask('01 03 008F 0001'), await second.ask('09 03 008F 0001')]).toEqual([
    '01 03 02 00 00',
    '09 03 02 00 01',
  ]);
});

test('a reply is never sooner than the reply delay', async () => {
  const master = await serialMaster();
  await mm3010('--serial', master.path, '--reply-delay', '80');
  const start = performance.now();
  await master.ask(READ);
  expect(performance.now() - start).toBeGreaterThanOrEqual(80);
});

test('bytes that came while the process was stopped are not taken for silence', async () => {
  const master = await serialMaster();
  const box = await mm3010('--serial', master.path, '--baud', '2400');
  master.send(wire('01 03 00'));
  await sleep(5);
  box.child.kill('SIGSTOP');
  master.send(wire('6E 00 01 E5 D7'));
  await sleep(300);
  box.child.kill('SIGCONT');
  expect(await master.take(7)).toBe(hex(wire('[01 03 02 0000]')));
});

test('line settings written over the bus reach the port, and come back after a Save', async () => {
  const [master, state] = [await serialMaster(), scratch()];
  const stty = () => execFileSync('stty', ['-F', master.path, '-a'], { encoding: 'utf8' });
  const box = await mm3010('--serial', master.path, '--state', state, '--baud', '19200');
  expect(stty()).toMatch(/speed 19200 .* cstopb/s);
  expect(await master.ask('01 10 0086 0002 04 0002 0000')).toBe('01 10 00 86 00 02');
  await until(() => /speed 9600 .* -cstopb/s.test(stty()));
  await master.ask('01 06 0000 0001');
  await box.stop();
  const again = await mm3010('--serial', master.path, '--state', state, '--baud', '19200');
  expect(again.stdout).toContain('9600 8N1 (from the store, which was changed after the configuration)');
});

test('a port that vanishes is opened again, with one warning', async () => {
  const link = join(scratch(), 'adapter');
  const first = await serialMaster();
  symlinkSync(first.path, link);
  const box = await mm3010('--serial', link);
  await first.ask('01 06 006E 0042');
  rmSync(link);
  await first.close();
  await sleep(400);
  const second = await serialMaster();
  symlinkSync(second.path, link);
  await until(() => box.stdout.includes('is back'));
  expect(await second.ask(READ)).toBe('01 03 02 00 42');
  expect(box.stderr.trim().split('\n')).toEqual([expect.stringContaining('has gone')]);
});

test('a port that cannot be used is exit 1, with the fix', async () => {
  const master = await serialMaster();
  await mm3010('--serial', master.path);
  const cases = [
    [master.path, /in use by another program.*fuser/],
    [join(scratch(), 'ttyUSB9'), /does not exist.*--serial virtual/],
    [file('plain', ''), /as a serial port.*such as/],
  ];
  for (const [path, message] of cases) {
    expect(await iobox('run', '--profile', 'mm3010', '--serial', path)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
  }
});

test('--trace decodes frames and says why it is silent', async () => {
  const master = await serialMaster();
  const box = await mm3010('--serial', master.path, '--trace');
  master.send(wire('[02 03 0000 0001] [00 06 006E 0007]'));
  await master.ask(READ);
  await master.ask('01 03 0100 0001');
  const { stdout } = await box.stop();
  for (const text of [
    '~ unit 2 read holding registers: 1 from 0',
    '> unit 0 write register: 110 = 7',
    '- no reply: a broadcast',
    '< unit 1 read holding registers: 7  [01 03 02 00 07 F9 86]',
    'exception 02 (illegal data address)',
  ]) {
    expect(stdout).toContain(text);
  }
});
