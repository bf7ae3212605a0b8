import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:tls';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { bytes, hex, mbap } from '../support/bytes.ts';
import { certificates } from '../support/certificates.ts';
import { startBox } from '../support/library.ts';
import { file, launch, sleep, tcpMaster, until } from '../support/process.ts';

const SCRIPT = fileURLToPath(new URL('pymodbus_protocol.py', import.meta.url));

test.each(['tcp', 'udp', 'tls'])("pymodbus uses a user's device's whole protocol over %s", async (kind) => {
  const { server, client } = certificates();
  const profile = file('pump.csv', 'Offset,Name,Type,Default\n0,Count,u16,1\n1,First,u16,9\n4,Total,u64,65537');
  const box = await startBox({
    ports: [{ tcp: { tcp: 0 }, udp: { udp: 0 }, tls: { tcp: 0, tls: server } }[kind]],
    units: [{ profile, address: 250, options: { gaps: 'zero', files: '4:2' } }],
  });
  const where = box.ports[0].split(':').slice(-2);
  const run = await launch(process.env.PYTHON ?? '/usr/bin/python3', [SCRIPT, kind, ...where, ...Object.values(client)])
    .ended;
  expect(JSON.parse(run.stdout || 'null'), run.stderr).toEqual({
    block: [1, 9, 0, 0, 0, 0, 1, 1],
    exceptions: 1,
    events: 3,
    log: [0x80, 0x40, 0x80],
    running: true,
    product: 'pump',
    record: '1234',
    queue: true,
  });
});

test('over TLS, only a client with a signed certificate and TLS 1.2 or later can write', async () => {
  const { server, client, stranger } = certificates();
  const box = await startBox({ ports: [{ tcp: 0, tls: server, maxConnections: 2 }] });
  const request = mbap(bytes('01 05 0065 FF00'));
  const open = (files, options) => {
    const pem = Object.fromEntries(Object.entries(files).map(([name, path]) => [name, readFileSync(path)]));
    const socket = connect({ host: '127.0.0.1', port: Number(box.ports[0].split(':')[1]), ...pem, ...options });
    onTestFinished(() => socket.destroy());
    return socket.on('error', () => {});
  };
  const welcome = open(client, { maxVersion: 'TLSv1.2' });
  await once(welcome, 'secureConnect');
  const old = { minVersion: 'TLSv1.1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' };
  for (const [files, options] of [[stranger], [{ ca: client.ca }], [client, old]]) {
    const socket = open(files, options).resume();
    socket.write(request);
    await until(() => socket.destroyed);
  }
  (await tcpMaster(box.ports[0])).send(request);
  for (let idle = 0; idle < 4; idle++) await tcpMaster(box.ports[0]);
  await sleep(100);
  expect([box.unit().channels().relay1, box.warnings]).toEqual([0, [expect.stringContaining('refused a client')]]);
  welcome.write(request);
  expect(hex((await once(welcome, 'data'))[0])).toBe(hex(request));
});

test('over UDP, a datagram that is not one whole request, or is not allowed, does nothing', async () => {
  const box = await startBox({ ports: [{ udp: 0 }, { udp: 0, allow: ['127.0.0.9'] }] });
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  onTestFinished(() => socket.close());
  const send = (data, port = 0) => socket.send(data, Number(box.ports[port].split(':')[2]), '127.0.0.1');
  const write = mbap(bytes('01 05 0065 FF00'));
  send(write, 1);
  for (const data of [write.slice(0, 9), write.slice(9), Buffer.concat([write, write]), mbap(bytes('01 83 02'))])
    send(data);
  send(mbap(bytes('01 01 0065 0001'), 7));
  expect(hex((await once(socket, 'message'))[0])).toBe('00 07 00 00 00 04 01 01 01 00');
  await until(() => box.warnings.length);
  expect(box.unit().channels().relay1).toBe(0);
});
