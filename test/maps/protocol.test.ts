import { expect, test } from 'vitest';
import { wire } from '../support/bytes.ts';
import { startBox } from '../support/library.ts';
import { file, iobox, scratch, serialMaster, tcpMaster, until } from '../support/process.ts';

const LIST =
  'Offset,Name,Space,Default,Channel\n0,Count,holding,2,\n1,A,holding,7,\n2,B,holding,8,\n9,C,holding,1,\n3,Relay,coil,,relay';

async function device(unit = {}, list = LIST, config = {}) {
  const box = await startBox({
    ports: [{ serial: 'virtual' }],
    units: [{ profile: file('pump.csv', list), ...unit }],
    ...config,
  });
  const master = await serialMaster(box.ports[0]);
  const unanswered = async (request) => {
    master.send(wire(request));
    expect(await master.quiet(100)).toBe('');
  };
  return Object.assign(master, { box, unanswered });
}

test('gaps=zero reads across holes, and still refuses to write to them', async () => {
  const master = await device({ options: { gaps: 'zero' } });
  await master.ask('01 05 0003 FF00');
  expect([
    await master.ask('01 03 0002 0003'),
    await master.ask('01 01 0000 0009'),
    await master.ask('01 06 0004 0001'),
    await master.ask('01 03 FFFF 0002'),
  ]).toEqual(['01 03 06 00 08 00 00 00 00', '01 01 02 08 00', '01 86 02', '01 83 02']);
});

test.each([
  ['u32', 'BADC', 0x01020304, '02 01 04 03'],
  ['f32', 'DCBA', 1.5, '00 00 C0 3F'],
  ['i16', 'BA', -2, 'FE FF'],
  ['u64', 'CDAB', 0x010203040506, '05 06 03 04 01 02 00 00'],
  ['i64', 'ABCD', -2, 'FF FF FF FF FF FF FF FE'],
  ['f64', 'DCBA', 0.1, '9A 99 99 99 99 99 B9 3F'],
])('%s in the order %s', async (type, order, value, expected) => {
  const master = await device({}, `Offset,Name,Type,Order\n0,A,${type},${order}`);
  await master.box.unit().setParameters({ A: value });
  expect((await master.ask(`01 03 0000 000${(expected.length + 1) / 6}`)).slice(9)).toBe(expected);
  expect(master.box.unit().parameters()).toEqual({ A: value });
});

test('a 64-bit value is checked whole when part of it is written', async () => {
  const master = await device({}, 'Offset,Name,Type,Max\n0,A,u64,70000');
  expect([
    await master.ask('01 06 0002 0001'),
    await master.ask('01 06 0003 2000'),
    await master.ask('01 06 0001 0001'),
  ]).toEqual(['01 06 00 02 00 01', '01 86 03', '01 86 03']);
});

test("only a user's device can be above address 247", async () => {
  expect(await (await device({ address: 255 })).ask('FF 03 0001 0001')).toBe('FF 03 02 00 07');
  await expect(startBox({ units: [{ profile: 'mm3010', address: 248 }] })).rejects.toThrow('1 to 247');
});

test('the counters and the event log', async () => {
  const master = await device();
  await master.ask('01 08 0001 FF00');
  await master.unanswered('01 03 0000 0001 1234');
  await master.unanswered('[00 06 0001 0005]');
  await master.ask('01 03 0100 0001');
  expect(await master.ask('01 0C')).toBe('01 0C 0C 00 00 00 01 00 03 80 41 80 40 C0 00');
  const counts = [];
  for (const sub of ['0C', '0D', '0E', '0F']) counts.push(Number((await master.ask(`01 08 00${sub} 0000`)).slice(-2)));
  expect(counts).toEqual([1, 1, 6, 1]);
  expect([await master.ask('01 0B'), await master.ask('01 08 000A 0001'), await master.ask('01 08 0005 0000')]).toEqual(
    ['01 0B 00 00 00 05', '01 88 03', '01 88 01'],
  );
});

test('in listen-only mode nothing is done or answered, and the fail-safe trips', async () => {
  const master = await device({ failsafeMs: 400 });
  await master.ask('01 05 0003 FF00');
  await master.unanswered('[01 08 0004 0000]');
  await until(async () => {
    await master.unanswered('[01 06 0001 0009]');
    return master.box.unit().channels().relay === 0;
  });
  await master.unanswered('[01 08 0001 0000]');
  expect(await master.ask('01 03 0001 0001')).toBe('01 03 02 00 07');
});

test('a read-only port cannot silence a unit', async () => {
  const box = await startBox({ ports: [{ tcp: 0, readOnly: true }], units: [{ profile: file('a.csv', LIST) }] });
  expect(await (await tcpMaster(box.ports[0])).ask('01 08 0004 0000')).toBe('01 88 01');
});

test('file records are written all or not at all, and are stored', async () => {
  const start = (state) => device({ options: { files: '1:2,4:10' } }, LIST, { state });
  const state = scratch();
  const master = await start(state);
  expect(await master.ask('01 15 0B 06 0004 0008 0002 1111 2222')).toMatch(/^01 15 0B/);
  expect(await master.ask('01 15 12 06 0001 0000 0001 3333 06 0001 0002 0001 4444')).toBe('01 95 02');
  await master.box.stop();
  expect(await (await start(state)).ask('01 14 0E 06 0004 0008 0002 06 0001 0000 0001')).toBe(
    '01 14 0A 05 06 11 11 22 22 03 06 00 00',
  );
});

test('the queue, the identities, and a bad coil value', async () => {
  const master = await device();
  expect(await master.ask('01 18 0000')).toBe('01 18 00 06 00 02 00 07 00 08');
  expect([await master.ask('01 18 0001'), await master.ask('01 18 0005')]).toEqual(['01 98 02', '01 98 02']);
  expect([await master.ask('01 11'), await master.ask('01 05 0100 1234')]).toEqual([
    '01 11 05 70 75 6D 70 FF',
    '01 85 03',
  ]);
  expect(await master.ask('01 2B 0E 04 01')).toMatch(/01 04 70 75 6D 70$/);
});

test('a board is refused what it has no room for', async () => {
  const run = await iobox('firmware', '--profile', file('a.csv', 'Offset,Name,Type\n0,A,f64'));
  expect(run).toMatchObject({ status: 2, stderr: expect.stringContaining('need Linux') });
});
