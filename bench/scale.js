import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  cpuShare,
  folder,
  interleave,
  iobox,
  mapValues,
  median,
  ROUNDS,
  separate,
  show,
  startLoad,
  startServer,
  target,
} from './support.js';

function write(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

export async function start() {
  const commands = {
    node: undefined,
    tcp: iobox('--profile', 'mm3010', '--tcp', '0'),
    serial: iobox('--profile', 'mm3010', '--serial', 'virtual'),
    file: iobox(write('box.yaml', 'ports: [{ serial: virtual }, { tcp: 0 }]\nunits: [{ profile: mm3010 }]')),
  };
  const safe = [process.execPath, 'dist/iobox.js', 'safe-outputs', write('safe.yaml', 'units: [{ profile: mm3010 }]')];
  const results = await interleave(
    { ...commands, 'safe-outputs': safe },
    async (command) => {
      const from = performance.now();
      if (!command) return spawnSync(process.execPath, ['-e', '0']) && performance.now() - from;
      if (command === safe) return execFileSync(safe[0], safe.slice(1)) && performance.now() - from;
      const server = await startServer(command);
      const took = performance.now() - from;
      await server.stop();
      return took;
    },
    3 * ROUNDS,
  );
  const { node, ...ours } = mapValues(results, median);
  show('Start to ready, ms', { 'node -e 0': node, ...ours });
  for (const [name, ms] of Object.entries(ours)) target(`${name}, times node`, ms / node, { most: 5 });
}

export async function units() {
  const boxes = {};
  for (const [name, count] of Object.entries({ one: 1, all: 247 })) {
    const load = await startLoad();
    const flags = [
      '--profile',
      'mm3010',
      '--address',
      count > 1 ? `1-${count}` : '1',
      '--serial',
      load.pty,
      '--reply-delay',
      '0',
    ];
    boxes[name] = { count, load, server: await startServer(iobox(...flags)) };
  }
  Object.values(boxes).forEach(separate);
  const micros = mapValues(
    await interleave(boxes, async ({ load, count }) => median(await load.ask(`rtu 5000 ${count} 0`))),
    median,
  );
  show('RTU round trip with one unit and with 247, µs', micros, 1);
  target('times one', micros.all / micros.one, { most: 1.2 });
  const idle = mapValues(await interleave(boxes, ({ server }) => cpuShare(server, () => sleep(1000))), median);
  target('idle, % of a core for one', 100 * idle.one, { most: 2 });
  target('idle, % of a core for 247', 100 * idle.all, { most: 15 });
  for (const { load, server } of Object.values(boxes)) await server.stop().then(load.stop);
}

/** Time and peak memory for the smallest file, for a large file and for one ten times as large. */
export async function growth() {
  const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');
  const kinds = {
    'CSV rows': [
      2000,
      (count) => [
        'map',
        write(`${count}.csv`, `address,name,min,max\n${lines(count, (i) => `${400001 + i},Value ${i},0,${i + 1}`)}`),
      ],
    ],
    'YAML rows': [
      2000,
      (count) => [
        'map',
        write(
          `${count}.yaml`,
          `registers:\n${lines(count, (i) => `  - { address: ${400001 + i}, name: Value ${i} }`)}`,
        ),
      ],
    ],
    units: [
      100,
      (count) => [
        'check',
        write(
          `units-${count}.yaml`,
          `ports:\n${lines(Math.ceil(count / 200), (i) => `  - { tcp: ${5020 + i}, name: p${i} }`)}\nunits:\n${lines(count, (i) => `  - { profile: mm3010, name: u${i}, address: ${1 + (i % 200)}, ports: [p${Math.floor(i / 200)}] }`)}`,
        ),
      ],
    ],
  };
  const peak = write('peak.cjs', "process.on('exit', () => console.error(process.resourceUsage().maxRSS))");
  for (const [name, [usual, make]] of Object.entries(kinds)) {
    const results = await interleave({ least: make(1), usual: make(usual), tenfold: make(10 * usual) }, (args) => {
      const from = performance.now();
      const run = spawnSync(process.execPath, ['-r', peak, 'dist/iobox.js', ...args], {
        stdio: ['ignore', 'ignore', 'pipe'],
        encoding: 'utf8',
      });
      if (run.status !== 0) throw new Error(run.stderr);
      return { ms: performance.now() - from, MB: Number(run.stderr.trim().split('\n').at(-1)) / 1024 };
    });
    for (const measure of ['ms', 'MB']) {
      const figures = mapValues(results, (rounds) => median(rounds.map((round) => round[measure])));
      show(`1, ${usual} and ${10 * usual} ${name}, ${measure}`, figures);
      target('tenfold over usual', figures.tenfold / figures.usual, { most: 10 });
    }
  }
}
