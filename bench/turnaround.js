import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  bundle,
  cpuShare,
  folder,
  interleave,
  iobox,
  median,
  percentile,
  show,
  startLoad,
  startServer,
  target,
} from './support.js';

const GAP_MS = 1.75;
const PANEL_POLL_MS = 140;
const SAVE_PAUSE_MS = 20;

/** Writes a setting that is stored before it is answered, and polls as the panel does, until `work` is done. */
async function withTrouble(server, work) {
  const [, port, url] = /:(\d+) (.*)/.exec(server.ready);
  const socket = connect(Number(port), '127.0.0.1');
  let isDone = false;
  async function save() {
    for (let value = 0; !isDone; await sleep(SAVE_PAUSE_MS)) {
      socket.write(Uint8Array.of(0, 0, 0, 0, 0, 11, 3, 16, 0, 0, 0, 2, 4, 0, 0, 0, ++value & 255));
      if ((await once(socket, 'data'))[0][7] !== 16) throw new Error('a save was refused');
    }
  }
  async function watch() {
    const rows = Array.from({ length: 50 }, (_, index) => index);
    for (let after = -1; !isDone; await sleep(PANEL_POLL_MS))
      after = (await (await fetch(`${url}/panel/live?after=${after}&rows=${rows}`)).json()).latest;
  }
  const [result] = await Promise.all([work().finally(() => (isDone = true)), save(), watch()]);
  socket.destroy();
  return result;
}

export async function turnaround() {
  const [calmLoad, troubledLoad, fixedLoad] = [await startLoad(), await startLoad(), await startLoad()];
  const fixed = await startServer([process.execPath, 'bench/peers/fixed-reply.cjs', fixedLoad.pty, GAP_MS]);
  const calm = await startServer(iobox('--profile', 'mm3010', '--serial', calmLoad.pty));
  const troubled = await startServer([process.execPath, bundle('bench/troubled-box.js'), troubledLoad.pty, folder]);
  const poll = (load) => load.ask('rtu 500 1 2000');
  const results = await interleave(
    {
      'a fixed reply from Node': () => poll(fixedLoad),
      calm: () => poll(calmLoad),
      troubled: () => withTrouble(troubled, () => poll(troubledLoad)),
    },
    (run) => run(),
  );
  const busy = await cpuShare(calm, () => poll(calmLoad));
  const dead = (await (await fetch(`${troubled.ready.split(' ')[2]}/panel/live?unit=rmc-a200`)).json()).failed;
  if (dead.length === 0) throw new Error('the chip did not fail');
  for (const each of [calm, troubled, fixed, calmLoad, troubledLoad, fixedLoad]) await each.stop();

  const summary = (name) => {
    const ms = results[name].flat().map((micros) => micros / 1000);
    const figures = { least: percentile(ms, 0), median: median(ms), p99: percentile(ms, 0.99) };
    show(`Turnaround at 38400 baud, ${name}, ms`, figures, 2);
    target('the least', figures.least, { least: GAP_MS });
    return figures;
  };
  summary('a fixed reply from Node');
  const plain = summary('calm');
  target('median over the gap', plain.median - GAP_MS, { most: 0.15 });
  target('p99 over the gap', plain.p99 - GAP_MS, { most: 1 });
  console.log(`         using ${(100 * busy).toFixed(1)} % of a core`);
  target('p99 over the calm one', summary('troubled').p99 - plain.p99, { most: 1 });
}
