import { readdirSync } from 'node:fs';
import { file, serve, until } from './process.ts';

/** A count for CI, or the one for `npm run endurance`. */
export const amount = (quick, full) => (process.env.ENDURANCE === 'full' ? full : quick);

/** Gives whole numbers below a limit, the same ones for the same SEED. */
export function seeded(salt = 0) {
  let state = Math.imul(Number(process.env.SEED ?? 1) + 7919 * salt, 0x9e3779b1) || 1;
  const below = (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
  below.pick = (list) => list[below(list.length)];
  below.bytes = (length, limit = 256) => Array.from({ length }, () => below(limit));
  return below;
}

/** A request's function code and data, well formed. */
export function requestFor(random, code, address, count) {
  const words = (...values) => values.flatMap((value) => [(value >> 8) & 255, value & 255]);
  const values = (length) => words(...Array.from({ length }, () => random(random.pick([2, 16, 1000, 65536]))));
  const counted = (data) => [data.length, ...data];
  const written = Math.min(count, 121);
  if (code <= 4) return [code, ...words(address, count)];
  if (code === 5) return [code, ...words(address, random(2) * 0xff00)];
  if (code === 6) return [code, ...words(address), ...values(1)];
  if (code === 8) return [code, ...words(random(20)), ...values(1)];
  if (code === 15) return [code, ...words(address, count), ...counted(random.bytes((count + 7) >> 3))];
  if (code === 16) return [code, ...words(address, written), ...counted(values(written))];
  if (code === 22) return [code, ...words(address), ...values(2)];
  if (code === 23) return [code, ...words(random(500), count, address, written), ...counted(values(written))];
  return code === 43 ? [code, 14, 1 + random(4), random(8)] : [code];
}

const PROBE = `let shift = 0;
const RealDate = Date;
globalThis.Date = class extends RealDate {
  constructor(...given) { given.length ? super(...given) : super(RealDate.now() + shift); }
  static now() { return RealDate.now() + shift; }
};
require('readline').createInterface(process.stdin).on('line', (jump) => {
  shift += Number(jump);
  gc();
  console.log('probe', JSON.stringify(process.memoryUsage()));
});`;

/** A box whose memory and descriptors can be read, and whose wall clock can be moved. */
export async function probedBox(args) {
  const box = await serve(args, { NODE_OPTIONS: `--expose-gc -r ${file('probe.cjs', PROBE)}` });
  const reports = () => box.stdout.match(/(?<=^probe ).*\n/gm) ?? [];
  box.probe = async (clockJumpMs = 0) => {
    const count = reports().length;
    box.child.stdin.write(`${clockJumpMs}\n`);
    const { heapUsed, external, rss } = JSON.parse(await until(() => reports()[count]));
    return { heapMb: (heapUsed + external) / 2 ** 20, residentMb: rss / 2 ** 20, descriptors: box.descriptors() };
  };
  box.descriptors = () => readdirSync(`/proc/${box.child.pid}/fd`).length;
  return box;
}
