// Whether one port waits for another.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  folder,
  interleave,
  iobox,
  median,
  percentile,
  ratio,
  show,
  startLoad,
  startServer,
  target,
} from './support.js';

/** At the 1.75 ms gap, this many requests outlast the TCP client. */
const REQUESTS = 250;
const TCP_MS = 400;

export async function together() {
  const [client, ...lines] = await Promise.all([0, 1, 2, 3, 4].map(startLoad));
  const ports = [...lines.map(({ pty }) => ({ serial: pty })), { tcp: 0, name: 'net' }];
  const units = lines.map(({ pty }, index) => ({
    profile: 'mm3010',
    name: `unit${index}`,
    ports: index ? [pty] : [pty, 'net'],
  }));
  writeFileSync(join(folder, 'together.yaml'), JSON.stringify({ ports, units }));
  const server = await startServer(iobox(join(folder, 'together.yaml')));
  const poll = (line) => line.ask(`rtu ${REQUESTS} 1 0`);
  const ask = () => client.ask(`tcp ${server.ready.split(':').at(-1)} 1 ${TCP_MS}`);
  const results = await interleave(
    {
      client: ask,
      line: () => poll(lines[0]),
      both: () => Promise.all([ask(), poll(lines[0])]),
      all: () => Promise.all([ask(), ...lines.map(poll)]),
    },
    (run) => run(),
  );
  for (const each of [server, client, ...lines]) await each.stop();

  const beside = results.both.map(([tcp]) => tcp);
  const rates = (rounds) => rounds.map(({ rate }) => rate);
  show('One TCP client, requests a second', {
    alone: median(rates(results.client)),
    'beside a busy line': median(rates(beside)),
  });
  target('beside over alone', ratio(rates(beside), rates(results.client)), { least: 0.9 });
  target('its p99 beside the line, ms', median(beside.map(({ p99 }) => p99)) / 1000, { most: 0.3 });
  const p99 = (rounds) => median(rounds.map((times) => percentile(times, 0.99))) / 1000;
  const [one, four] = [p99(results.line), p99(results.all.map((round) => round.slice(1).flat()))];
  show("Turnaround's p99, ms", { 'one line': one, 'four lines and a TCP client': four }, 2);
  target('the difference', four - one, { most: 0.5 });
}
