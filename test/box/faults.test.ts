import { expect, test } from 'vitest';
import { hex, wire } from '../support/bytes.ts';
import { startBox } from '../support/library.ts';
import { file, serialMaster, serve, tcpMaster, until } from '../support/process.ts';
import { Rig } from '../support/rig.ts';

const READ = '01 03 006E 0001';
const ZERO = '01 03 02 00 00';

async function faulty(faults, units = [{ profile: 'mm3010' }]) {
  const master = await serialMaster();
  return Object.assign(master, await startBox({ faults, units, ports: [{ serial: master.path }] }));
}

test('an exception is given by unit, function and address, a number of times, and the request is not carried out', async () => {
  const fault = { kind: 'exception', exception: 6, unit: 'mm3010-1', function: 16, address: '111-112', times: 2 };
  const master = await faulty([fault], [{ profile: 'mm3010', address: '1-2' }]);
  const write = (unit, at) => master.ask(`${unit} 10 ${at} 0002 04 0007 0007`);
  expect([await write('02', '006E'), await write('01', '0071'), await master.ask('01 03 006F 0001')]).toEqual([
    '02 10 00 6E 00 02',
    '01 10 00 71 00 02',
    ZERO,
  ]);
  expect([
    await write('01', '006E'),
    await write('01', '0070'),
    await master.ask(READ),
    await write('01', '006E'),
  ]).toEqual(['01 90 06', '01 90 06', ZERO, '01 10 00 6E 00 02']);
  expect(master.warnings).toEqual([expect.stringContaining('FAULT INJECTION IS ON')]);
});

test('a reply can be lost, spoiled or late', async () => {
  const master = await faulty([
    { kind: 'no-reply', times: 1 },
    { kind: 'bad-crc', times: 1 },
    { kind: 'delay', delayMs: 150 },
  ]);
  master.send(wire('[01 06 006E 0005]'));
  expect(await master.quiet()).toBe('');
  master.send(wire(`[${READ}]`));
  const [spoiled, good] = [await master.take(7), hex(wire('[01 03 02 0005]'))];
  expect([spoiled.slice(0, 14), spoiled === good]).toEqual([good.slice(0, 14), false]);
  const start = performance.now();
  await master.ask(READ);
  expect(performance.now() - start).toBeGreaterThan(148);
});

test('a rate gives the same requests for the same seed', async () => {
  async function pattern(seed) {
    const master = await tcpMaster(
      (await startBox({ ports: [{ tcp: 0 }], faults: [{ kind: 'exception', exception: 4, rate: 0.25, seed }] }))
        .ports[0],
    );
    let hits = '';
    for (let i = 0; i < 200; i++) hits += (await master.ask(READ)) === ZERO ? '.' : 'x';
    return hits;
  }
  const [first, again, other] = await Promise.all([1, 1, 2].map(pattern));
  expect([again === first, other === first]).toEqual([true, false]);
  expect(Math.abs(first.match(/x/g).length - 50)).toBeLessThan(20);
});

test('the API adds, shows and removes faults', async () => {
  const box = await serve([file('box.yaml', 'units: [{ profile: mm3010 }]\nports: [{ tcp: 0 }]\nhttp: 0')]);
  const master = await tcpMaster(box.addresses[0]);
  expect((await box.api('POST', 'faults', [{ kind: 'no-reply' }, { kind: 'delay' }])).body.error).toMatch(
    /delayMs: a fault of kind delay needs this/,
  );
  await box.api('POST', 'faults', { kind: 'exception', exception: 2 });
  expect([await master.ask(READ), (await box.api('GET', 'units')).body[0].faults]).toEqual(['01 83 02', 1]);
  const [{ id, fired }] = (await box.api('GET', 'faults')).body;
  expect([fired, (await box.api('DELETE', `faults/${id}`)).body, await master.ask(READ)]).toEqual([1, [], ZERO]);
});

test.each([
  ['sine', [10, 6, 2, 6]],
  ['ramp', [4, 6, 8, 2]],
  ['square', [10, 2, 2, 10]],
])('an input follows a %s until it is given a level', (wave, expected) => {
  const rig = new Rig('mm3010', { simulate: { ai1: { wave, min: 2, max: 10, periodMs: 400 } } });
  expect(expected.map(() => [rig.run(100), rig.parameter('Voltage Input 1 Voltage')][1])).toEqual(expected);
  rig.set({ ai1: 1 });
  rig.run(100);
  expect(rig.channels.ai1).toBe(1);
});

test('noise is seeded and stays in range, and a square wave toggles a switch', () => {
  const samples = (seed) => {
    const rig = new Rig('mm3010', {
      inputs: { ci1: { wave: 'noise', min: 4, seed }, di1: { wave: 'square', periodMs: 40 } },
    });
    return Array.from({ length: 100 }, () => [rig.run(10), rig.channels][1]);
  };
  expect(samples(3)).toEqual(samples(3));
  const noise = samples(4).map(({ ci1 }) => ci1);
  expect([
    Math.floor(Math.min(...noise)),
    Math.ceil(Math.max(...noise)),
    samples(4).filter(({ di1 }) => di1).length,
  ]).toEqual([4, 20, 50]);
});

test('a power cycle drops the outputs, is silent while off, and keeps only what was saved', async () => {
  const box = await serve(['--profile', 'mm3010', '--tcp', '0', '--http', '0']);
  const master = await tcpMaster(box.addresses[0]);
  await box.api('PUT', 'units/mm3010/parameters', { 'Aux 1': 5, Save: 1 });
  await box.api('PUT', 'units/mm3010/parameters', { 'Aux 2': 6, 'Relay Output 1 Status': 1, 'Network Address': 9 });
  const cycle = box.api('POST', 'units/mm3010/power-cycle');
  await until(async () => (await box.api('GET', 'units/mm3010/channels')).body.relay1 === 0);
  master.send(Uint8Array.of(0, 1, 0, 0, 0, 2, 255, 7));
  await cycle;
  expect(await master.ask('01 03 006E 0002')).toBe('01 03 04 00 05 00 00');
});
