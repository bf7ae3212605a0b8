import { describe, expect, test } from 'vitest';
import { ManualStorage, Rig } from '../support/rig.ts';

const lamps = (rig) => `${rig.channels['led-green']}${rig.channels['led-red']}`;

test.each([
  ['20 03 0000 0001', 2],
  ['20 01 0031 0001', 2],
  ['20 04 0001 0000', 9],
  ['20 0F 0001 0000 00', 9],
  ['20 03 000B 0009', 10],
  ['20 03 0006 0002', 10],
  ['20 10 003A 0002 04 0000 0000', 10],
  ['20 01 0074 0002', 10],
  ['20 06 0004 0001', 8],
  ['20 05 0019 FF00', 8],
  ['20 06 007A 0000', 8],
  ['20 05 006D FF00', 8],
  ['20 05 0074 0000', 8],
  ['20 0F 0018 0002 01 03', 8],
  ['20 06 0001 0100', 3],
  ['20 06 000B 0100', 3],
  ['20 06 0064 0000', 3],
  ['20 06 0064 00F8', 3],
  ['20 06 0065 0001', 3],
  ['20 05 0001 0001', 3],
  ['20 08 0001 0000', 1],
  ['20 11', 1],
])('%s gets exception %i', (request, code) => {
  const rig = new Rig('remio');
  expect(Number.parseInt(rig.ask(request).slice(6), 16)).toBe(code);
  expect(rig.read(1, 3)).toEqual([0, 0, 0]);
});

test('ports map to bit addresses in the order 1, 3, 5, 2, 4, 6', () => {
  const rig = new Rig('remio', { options: { ports246: 'output' } });
  rig.write(2, 0x01, 0x04, 0x80, 0, 0x80);
  expect(Object.keys(rig.channels).filter((name) => name.startsWith('do') && rig.channels[name])).toEqual([
    'do9',
    'do19',
    'do32',
    'do48',
  ]);
});

test('the command word inverts the inputs at once, and keeps its high byte', () => {
  const rig = new Rig('remio', { inputs: { di25: 1, di48: 1 }, options: { tpoModules: [2] } });
  expect(rig.read(4, 3)).toEqual([0x01, 0, 0x80]);
  rig.write(102, 0xffff);
  expect([rig.read(4, 3), rig.read(102)]).toEqual([[0xfe, 0, 0x7f], [0x02ff]]);
  expect(rig.reboot({ options: { ports246: 'output' } }).read(102)).toEqual([0x08ff]);
});

test('settings are stored before the reply and only when they change; the address is not broadcast', () => {
  const rig = new Rig('remio', { storage: new ManualStorage() });
  expect(rig.ask('20 06 0064 0037')).toBe('held');
  rig.storage.finish();
  expect(rig.reply).toBe('20 06 00 64 00 37');
  rig.ask('00 06 0064 0001');
  expect([rig.write(100, 55), rig.write(1, 9), rig.storage.count, rig.reboot().unit.address]).toEqual([0, 0, 1, 55]);
});

test('an address that cannot be stored is not taken, and the red lamp shows it', () => {
  const rig = new Rig('remio', { storage: new ManualStorage() });
  rig.ask('20 06 0064 0037');
  rig.storage.finish(false);
  expect([rig.reply, rig.ask('20 07'), lamps(rig)]).toEqual(['20 86 04', '20 07 00', '01']);
});

describe('the watchdog', () => {
  function armed() {
    const rig = new Rig('remio', { options: { tpoModules: [3] } });
    rig.write(101, 1000);
    rig.write(1, 1);
    rig.write(43, 255);
    rig.run(1000);
    return rig;
  }

  test("is fed by the unit's own frames, refused ones too", () => {
    const rig = armed();
    rig.ask('20 11');
    rig.run(1000);
    expect(rig.channels).toMatchObject({ do1: 1, tpo33: 1, 'led-green': 1 });
  });

  test('is not fed by a broadcast, which cannot switch an output on once it has fired', () => {
    const rig = armed();
    rig.ask('00 06 0002 0001');
    rig.run(10);
    rig.ask('00 06 0001 0001');
    expect(rig.channels).toMatchObject({ do1: 0, do9: 0, tpo33: 0, 'led-red': 1 });
    expect([rig.read(1), rig.read(43), lamps(rig)]).toEqual([[0], [0], '10']);
  });
});

test('time-proportioned outputs keep their duty and switch on in turn', () => {
  const rig = new Rig('remio', { options: { tpoModules: [1, 2, 3], tpoCycleMs: 4800 } });
  for (let at = 11; at < 59; at += 8) rig.write(at, ...Array(8).fill(51));
  const scans = Array.from({ length: 480 }, () => [rig.run(10), rig.channels][1]);
  const counts = scans.map((scan) => Object.keys(scan).filter((name) => name.startsWith('tpo') && scan[name]).length);
  expect([scans.filter((scan) => scan.tpo7).length, Math.min(...counts), Math.max(...counts)]).toEqual([96, 9, 10]);
});

test('a TPO module takes the place of its ports, and the others have no duties', () => {
  const rig = new Rig('remio', { options: { tpoModules: [1] } });
  rig.write(1, 1, 1);
  rig.write(26, 255, 255);
  expect([rig.read(1), rig.channels]).toMatchObject([[1], { do1: 0, do9: 1, tpo16: 1, tpo17: 0 }]);
});

test('the lamps blink three times, then stay red until the first frame', () => {
  const rig = new Rig('remio');
  expect(Array.from({ length: 9 }, () => [lamps(rig), rig.run(500)][0]).join(' ')).toBe('10 01 10 01 10 01 01 01 01');
  rig.ask('20 07');
  rig.set(Object.fromEntries([33, 34, 35, 36, 37, 38, 39, 40].map((bit) => [`di${bit}`, 1])));
  expect([lamps(rig), rig.channels]).toMatchObject(['10', { 'led-green3': 1, 'led-orange1': 1, 'led-orange2': 0 }]);
});
