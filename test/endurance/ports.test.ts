import { once } from 'node:events';
import { rmSync, symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bytes, mbap, wire } from '../support/bytes.ts';
import { amount, probedBox } from '../support/endurance.ts';
import { file, scratch, serialMaster, sleep, tcpMaster, until } from '../support/process.ts';

const PULLS = amount(8, 100);
const REQUESTS = amount(200000, 10000000);
const READ = '01 03 006E 0001';
const REPLY_LENGTH = 11;
const config = (ports, unit = { profile: 'mm3010' }) => file('box.yaml', JSON.stringify({ ports, units: [unit] }));

function expectFlat(before, after) {
  if (process.env.ENDURANCE) console.log(JSON.stringify({ before, after }));
  expect(after.descriptors).toBe(before.descriptors);
  expect(after.heapMb - before.heapMb).toBeLessThan(1);
  // V8 may yet grow its young generation, by up to 32 MB.
  expect(after.residentMb - before.residentMb).toBeLessThan(35);
}

test(`the port is pulled and returned ${PULLS} times, in the middle of a frame`, async () => {
  const link = join(scratch(), 'adapter');
  let master = await serialMaster();
  symlinkSync(master.path, link);
  const box = await probedBox([config([{ serial: link }])]);
  await master.ask('01 06 006E 0042');
  const before = await box.probe();
  for (let pull = 1; pull <= PULLS; pull++) {
    master.send(wire('[01 06 006E 0001]').subarray(0, 1 + (pull % 7)));
    rmSync(link);
    await master.close();
    await sleep((pull * 17) % 120);
    master = await serialMaster();
    symlinkSync(master.path, link);
    await until(() => box.stdout.match(/is back/g)?.length === pull);
    expect(await master.ask(READ)).toBe('01 03 02 00 42');
  }
  expectFlat(before, await box.probe());
});

/** Sends requests in bursts on a connection of its own, and resolves with the number of replies. */
async function hammer(address, count) {
  const socket = connect(Number(address.split(':')[1]), '127.0.0.1');
  const burst = Buffer.concat(Array(1000).fill(mbap(bytes(READ))));
  let received = 0;
  socket.on('data', (data) => (received += data.length));
  const closed = once(socket, 'close');
  for (let sent = 0; sent < count; sent += 1000) if (!socket.write(burst)) await once(socket, 'drain');
  socket.end();
  await closed;
  return received / REPLY_LENGTH;
}

test(`memory and descriptors are flat over ${REQUESTS} requests`, async () => {
  const box = await probedBox([config([{ tcp: 0 }, { serial: 'virtual' }])]);
  const master = await serialMaster(box.addresses[1]);
  // A line's timer is made when it is first needed.
  await master.ask(READ);
  const idle = box.descriptors();
  async function load(count) {
    for (let sent = 0; sent < count; sent += 20000) {
      const [replies, serialReply] = await Promise.all([hammer(box.addresses[0], 20000), master.ask(READ)]);
      expect([replies, serialReply]).toEqual([20000, '01 03 02 00 00']);
    }
    await until(() => box.descriptors() === idle);
    return box.probe();
  }
  expectFlat(await load(200000), await load(REQUESTS));
});

test('a thousand clients at once, some that never read, half-close or trickle, hold up no other', async () => {
  const box = await probedBox([config([{ tcp: 0, maxConnections: 1100 }])]);
  const [address] = box.addresses;
  const steady = await tcpMaster(address);
  await steady.ask(READ);
  const request = mbap(bytes(READ));
  const flood = Buffer.concat(Array(20000).fill(mbap(bytes('01 03 0000 007D'))));
  const idle = box.descriptors();
  async function storm() {
    const clients = await Promise.all(Array.from({ length: 1000 }, () => tcpMaster(address)));
    const manners = clients.map(async (client, index) => {
      if (index % 100 === 0) return client.socket.pause().write(flood);
      if (index % 4 === 1) client.socket.end(request);
      else if (index % 4 === 2) for (const byte of request) await sleep(2, client.send(Uint8Array.of(byte)));
      else client.send(request);
      expect(await client.reply()).toBe('01 03 02 00 00');
    });
    await Promise.all([...manners, steady.ask(READ)]);
    expect(await steady.ask(READ)).toBe('01 03 02 00 00');
    // The floods ask for 50 MB of replies.
    expect((await box.probe()).heapMb).toBeLessThan(25);
    for (const { socket } of clients) socket.destroy();
    await until(() => box.descriptors() === idle);
    return box.probe();
  }
  for (let round = 0; round < 2; round++) await storm();
  const before = await storm();
  for (let round = 0; round < amount(0, 20); round++) await storm();
  expectFlat(before, await storm());
});

test('a wall clock that jumps neither trips the failsafe nor holds it off', async () => {
  const YEAR_MS = 365 * 86400000;
  const box = await probedBox([config([{ tcp: 0 }], { profile: 'rmc-d100', failsafeMs: 1500 })]);
  const master = await tcpMaster(box.addresses[0]);
  await master.ask('01 05 0000 FF00');
  await box.probe(YEAR_MS);
  await sleep(50);
  expect(await master.ask('01 01 0000 0001')).toBe('01 01 01 01');
  await box.probe(-50 * YEAR_MS);
  await sleep(2000);
  expect(await master.ask('01 01 0000 0001')).toBe('01 01 01 00');
});
