import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { hex, mbap, withCrc } from '../support/bytes.ts';
import { amount, requestFor, seeded } from '../support/endurance.ts';
import { libmodbusSlave } from '../support/libmodbus.ts';
import { file, serialMaster, serve, tcpMaster } from '../support/process.ts';

const REQUESTS = amount(2000, 100000);
const CODES = [1, 2, 3, 4, 5, 6, 15, 16, 22, 23];

function sameDevice() {
  const rows = (space) =>
    Array.from({ length: 1000 }, (_, address) => ({ space, address, name: `${space} ${address}`, stored: false }));
  return file(
    'same.json',
    JSON.stringify({ functions: CODES, registers: ['coil', 'discrete', 'input', 'holding'].flatMap(rows) }),
  );
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return String(port);
}

const FRAMINGS = {
  async TCP() {
    const port = await freePort();
    await libmodbusSlave('tcp', port);
    const box = await serve(['--profile', sameDevice(), '--tcp', '0']);
    const masters = [await tcpMaster(box.addresses[0]), await tcpMaster(`127.0.0.1:${port}`)];
    return { masters, encode: mbap, isWhole: (reply) => reply.length === 6 + reply[5] };
  },
  async RTU() {
    const masters = [await serialMaster(), await serialMaster()];
    await serve(['--profile', sameDevice(), '--serial', masters[0].path, '--reply-delay', '0']);
    await libmodbusSlave('rtu', masters[1].path, '1');
    return {
      masters,
      encode: withCrc,
      isWhole: (reply) => reply.length > 4 && hex(withCrc(reply.slice(0, -2))) === hex(reply),
    };
  },
};

test.each(Object.keys(FRAMINGS))(
  `${REQUESTS} random requests over %s get the same bytes as from libmodbus`,
  async (name) => {
    const { masters, encode, isWhole } = await FRAMINGS[name]();
    const random = seeded(name.charCodeAt(0));
    for (let count = 0; count < REQUESTS; count++) {
      const code = random.pick(CODES);
      const most = { 1: 2000, 2: 2000, 15: 1968 }[code] ?? 125;
      const request = encode([1, ...requestFor(random, code, random(1050), 1 + random(random(2) ? 10 : most))]);
      for (const master of masters) master.send(request);
      for (
        const end = Date.now() + 15000;
        !masters.every(({ received }) => isWhole(received));
        await new Promise(setImmediate)
      )
        if (Date.now() > end) expect.fail(`no reply to ${hex(request)}`);
      const [ours, theirs] = masters.map(({ received }) => hex(received.splice(0)));
      expect(ours, hex(request)).toBe(theirs);
    }
  },
);
