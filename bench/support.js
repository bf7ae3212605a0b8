import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';

export const ROUNDS = Number(process.env.ROUNDS ?? 7);
// Node reads these certificates at every start, which would flatter the ratio of start times.
delete process.env.NODE_EXTRA_CA_CERTS;
export const folder = mkdtempSync(join(tmpdir(), 'iobox-bench-'));
const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});
process.on('SIGINT', () => process.exit(130));

export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];
export const median = (values) => percentile(values, 0.5);

export function compile(source, ...flags) {
  const program = join(folder, source.replace(/.*\/|\.c$/g, ''));
  execFileSync('cc', ['-O2', '-o', program, source, ...flags]);
  return program;
}

/** A script that imports the TypeScript sources. It goes where Node finds the native modules. */
export function bundle(script) {
  mkdirSync('node_modules/.cache', { recursive: true });
  const outfile = `node_modules/.cache/iobox-${script.replaceAll('/', '-').replace(/js$/, 'mjs')}`;
  buildSync({ entryPoints: [script], outfile, bundle: true, packages: 'external', format: 'esm', platform: 'node' });
  return outfile;
}

function launch([command, ...args]) {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  children.add(child);
  return {
    child,
    async line() {
      const { value, done } = await lines.next();
      if (done) throw new Error(`${command} ${args.join(' ')} ended`);
      return value;
    },
    async stop() {
      child.kill('SIGKILL');
      await once(child, 'close');
      children.delete(child);
    },
  };
}

export async function startServer(command) {
  const server = launch(command);
  do server.ready = await server.line();
  while (!server.ready.startsWith('ready'));
  return server;
}

let generator;

export async function startLoad() {
  generator ??= compile('bench/load.c');
  const load = launch([generator]);
  const ask = async (line) => {
    load.child.stdin.write(`${line}\n`);
    return JSON.parse(await load.line());
  };
  return { pty: JSON.parse(await load.line()), ask, stop: load.stop, child: load.child };
}

export const iobox = (...args) => [
  process.execPath,
  'dist/iobox.js',
  'run',
  '--state',
  mkdtempSync(join(folder, 'state-')),
  ...args,
];

/** A core each, as a master and a slave have. Sharing one saves more time than any slave takes. */
export function separate({ load, server }) {
  for (const [core, { child }] of [load, server].entries())
    execFileSync('taskset', ['-a', '-c', '-p', `${core}`, `${child.pid}`]);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export const residentMb = ({ child }) =>
  /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024;

/** The share of a core that a server uses during some work, all of its threads together. */
export async function cpuShare({ child }, work) {
  const tasks = `/proc/${child.pid}/task`;
  const used = () =>
    readdirSync(tasks).reduce((sum, task) => sum + parseInt(readFileSync(`${tasks}/${task}/schedstat`, 'utf8'), 10), 0);
  const [before, start] = [used(), performance.now()];
  await work();
  return (used() - before) / 1e6 / (performance.now() - start);
}

/** Each contestant's results. They take turns, after a round that only warms them up. */
export async function interleave(contestants, measure, rounds = ROUNDS) {
  const results = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, contestant] of Object.entries(contestants)) {
      const result = await measure(contestant, name);
      if (round) results[name].push(result);
    }
  }
  return results;
}

/** The median of each round's ratio, which a machine whose speed drifts disturbs least. */
export const ratio = (ours, theirs) => median(ours.map((value, round) => value / theirs[round]));

export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

export function show(title, values, digits = 0) {
  console.log(
    `${title}: ${Object.entries(values)
      .map(([name, value]) => `${name} ${value.toFixed(digits)}`)
      .join(', ')}`,
  );
}

export function target(what, value, { least = -Infinity, most = Infinity }) {
  const bound = most === Infinity ? `at least ${least}` : `at most ${most}`;
  console.log(`  ${value >= least && value <= most ? 'met   ' : 'MISSED'} ${what}: ${value.toFixed(2)} (${bound})`);
}
