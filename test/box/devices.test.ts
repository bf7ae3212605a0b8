import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { asciiFrame, bytes, hex, wire } from '../support/bytes.ts';
import { startBox } from '../support/library.ts';
import { serialMaster, serve, sleep, until } from '../support/process.ts';

async function ved(options = {}, port = {}, address = 1) {
  const master = await serialMaster();
  const box = await startBox({
    units: [{ profile: 'ved903b', options, address }],
    ports: [{ serial: master.path, ...port }],
  });
  return { master, box, stty: () => execFileSync('stty', ['-F', master.path, '-a'], { encoding: 'utf8' }) };
}

test('a VED903B sends an unsolicited message, and no other device does', async () => {
  const { master, box } = await ved();
  await box.unit().sendUnsolicited([0x41, 1]);
  expect(await master.take(5)).toBe(hex(wire('[01 41 01]')));
  await expect((await startBox({})).unit().sendUnsolicited([1])).rejects.toThrow(/never speaks/);
});

test('function 65 gets no answer where two units would collide', async () => {
  const { master } = await ved({}, {}, '1-2');
  master.send(wire('[00 41]'));
  expect([await master.quiet(), await master.ask('02 41')]).toEqual(['', '02 41 02']);
});

test('XOFF holds a reply until XON, in ASCII only', async () => {
  const { master } = await ved({ handshake: 'xon-xoff' }, { mode: 'ascii', dataBits: 7, parity: 'even' });
  master.send(Uint8Array.of(0x13, ...asciiFrame(bytes('01 41'))));
  expect(await master.quiet()).toBe('');
  master.send(Uint8Array.of(0x11));
  expect(await master.take(11)).toBe(hex(asciiFrame(bytes('01 41 01'))));
  await expect(ved({ handshake: 'xon-xoff' })).rejects.toThrow(/use mode ascii/);
  await expect(ved({}, { dataBits: 7 })).rejects.toThrow(/RTU needs 8/);
});

test('hardware handshaking is RTS/CTS', async () => {
  expect([(await ved({ handshake: 'hardware' })).stty(), (await ved()).stty()]).toEqual([
    expect.stringMatching(/ crtscts/),
    expect.stringMatching(/-crtscts/),
  ]);
});

test.each([
  ['multidrop-full', ''],
  ['multidrop-half', hex(wire('[01 06 0000 0001]'))],
])('with %s, our reply heard again gets "%s"', async (handshake, again) => {
  const { master } = await ved({ handshake });
  await master.ask('01 06 0000 0001');
  await sleep(40);
  master.send(wire('[01 06 0000 0001]'));
  expect(await master.quiet()).toBe(again);
});

test("the MAX's keys and display are in the API, and its serial test needs a loop-back", async () => {
  const master = await serialMaster();
  const box = await serve(['--profile', 'max-position', '--serial', master.path, '--http', '0']);
  const press = async (keys) => (await box.api('POST', 'units/max-position/panel', { keys: keys.split(' ') })).body;
  const shows = (text) => until(async () => (await box.api('GET', 'units/max-position/panel')).body.display === text);
  expect((await press('up sideways')).error).toMatch(/no key "sideways"/);
  await press(`run up up ${'right down down down down '.repeat(3)}key up up right`);
  await shows('FAIL');
  master.received.length = 0;
  master.received.push = (...echo) => master.send(Uint8Array.from(echo));
  expect((await press('key')).display).toBe('T7. RDY');
  await press('right');
  await shows('PASS');
});
