import {
  compile,
  freePort,
  interleave,
  iobox,
  mapValues,
  median,
  ROUNDS,
  ratio,
  residentMb,
  separate,
  show,
  startLoad,
  startServer,
  target,
} from './support.js';

async function contest(kind, measure) {
  const libmodbus = compile('test/interop/libmodbus-slave.c', '-I/usr/include/modbus', '-lmodbus');
  const commands = {
    iobox: (where) =>
      iobox('--profile', 'mm3010', ...(kind === 'rtu' ? ['--serial', where, '--reply-delay', '0'] : ['--tcp', where])),
    libmodbus: (where) => [libmodbus, kind, where, ...(kind === 'rtu' ? ['1'] : [])],
    jsmodbus: (where) => [process.execPath, 'bench/peers/jsmodbus.cjs', kind, where],
    pymodbus: (where) => ['/usr/bin/python3', 'bench/peers/pymodbus-slave.py', kind, where],
    'modbus-serial': (where) => [process.execPath, 'bench/peers/modbus-serial.cjs', kind, where],
  };
  if (kind === 'rtu')
    commands['a fixed reply from Node'] = (where) => [process.execPath, 'bench/peers/fixed-reply.cjs', where];
  const contestants = {};
  for (const [name, command] of Object.entries(commands)) {
    const load = await startLoad();
    const where = kind === 'rtu' ? load.pty : String(await freePort());
    contestants[name] = { load, where, server: await startServer(command(where)) };
  }
  const memory = () => mapValues(contestants, ({ server }) => residentMb(server));
  const atStart = memory();
  const results = { 'placed by the scheduler': await interleave(contestants, measure, 8 * ROUNDS) };
  Object.values(contestants).forEach(separate);
  results['on separate cores'] = await interleave(contestants, measure, 8 * ROUNDS);
  const atEnd = memory();
  for (const { load, server } of Object.values(contestants)) await server.stop().then(load.stop);
  return { results, memory: { 'when ready': atStart, 'after the load': atEnd } };
}

function showMemory(kind, memory) {
  for (const [when, megabytes] of Object.entries(memory)) {
    show(`${kind}, resident MB ${when}`, megabytes);
    target('times jsmodbus', megabytes.iobox / megabytes.jsmodbus, { most: 1.25 });
  }
}

export async function rtu() {
  // modbus-serial waits 30 ms for every request to end.
  const measure = async ({ load }, name) => median(await load.ask(`rtu ${name === 'modbus-serial' ? 3 : 1000} 1 0`));
  const { results, memory } = await contest('rtu', measure);
  for (const [placement, rounds] of Object.entries(results)) {
    const micros = mapValues(rounds, median);
    show(`RTU round trip, ${placement}, µs`, micros, 1);
    target('times libmodbus', ratio(rounds.iobox, rounds.libmodbus), { most: 1 });
  }
  showMemory('RTU', memory);
}

export async function tcp() {
  const { results, memory } = await contest('tcp', ({ load, where }) => load.ask(`tcp ${where} 16 100`));
  for (const [placement, all] of Object.entries(results)) {
    const rates = mapValues(all, (rounds) => rounds.map(({ rate }) => rate));
    show(`TCP, ${placement}, requests a second`, mapValues(rates, median));
    show(
      "  the generator's share of a core",
      mapValues(all, (rounds) => median(rounds.map(({ busy }) => busy))),
      2,
    );
    target('times libmodbus', ratio(rates.iobox, rates.libmodbus), { least: 1.1 });
    target('times jsmodbus', ratio(rates.iobox, rates.jsmodbus), { least: 1.3 });
  }
  showMemory('TCP', memory);
}
