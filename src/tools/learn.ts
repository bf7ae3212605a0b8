/** From what units were heard to say, to a configuration that says the same. */

import { existsSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { stringify as csv } from 'csv-stringify/sync';
import { stringify as yaml } from 'yaml';
import type { PortConfig } from '../config/types.ts';
import { Exception } from '../core/protocol.ts';
import { MAX_REPLIES } from '../maps/fixed-replies.ts';
import { MAX_ROWS } from '../maps/lists/source.ts';
import { hex } from '../ports/decode.ts';
import { answers } from '../ports/replies.ts';
import { Failure } from '../text/errors.ts';
import type { Log } from '../text/log.ts';
import { refuseExisting, writeNewFile } from '../text/text-file.ts';
import type { Talk } from './overhear/talk.ts';
import { isGatewayFailure, isRefusal } from './overhear/talk.ts';
import type { BusSpace, Span } from './requests.ts';
import { holdsBits, spansOf, valuesIn } from './requests.ts';

const DATA_FUNCTIONS = [1, 2, 3, 4, 5, 6, 15, 16, 22, 23];
const USUAL_FUNCTIONS = [1, 2, 3, 4, 5, 6, 15, 16];
export const UNKNOWNS = [
  'names, types, scales and ranges: each register is a plain 16-bit word',
  'which values are inputs, and which are stored: each keeps a value that was heard, and none is stored',
  'addresses that were never asked for: they get exception 02',
];

interface Point {
  space: BusSpace;
  address: number;
  /** What it read as before it was first written; failing that, what was written. */
  value: number;
  hasChanged?: boolean;
  lastWritten?: number;
}

class LearnedUnit {
  readonly points = new Map<string, Point>();
  /** By request, in hex: the reply that a table would not give; or nothing, once one that it would give was heard. */
  readonly odd = new Map<string, Talk | undefined>();
  readonly worked = new Set<number>();
  readonly lacked = new Set<number>();
  isCut = false;

  add(talk: Talk): void {
    const { request, reply } = talk as Required<Talk>;
    const key = hex(request.subarray(1));
    const { read, write } = spansOf(request);
    if (!isRefusal(reply) && (read ?? write) && answers(reply, request)) {
      this.worked.add(request[1]);
      if (this.odd.has(key)) this.odd.set(key, undefined);
      if (write) this.note(write, write.values ?? [0], true);
      if (read) this.note(read, valuesIn(reply, read.space, read.count), false);
      return;
    }
    if (isRefusal(reply) && reply[2] === Exception.IllegalFunction) this.lacked.add(request[1]);
    // These pass, and the same request then works.
    const isPassing =
      isRefusal(reply) && [Exception.Busy, Exception.DeviceFailure].includes(reply[2]) && this.isKnown(request);
    if (isPassing || (this.odd.has(key) && !this.odd.get(key))) return;
    if (this.odd.has(key) || this.odd.size < MAX_REPLIES) this.odd.set(key, talk);
    else this.isCut = true;
  }

  functions(): number[] {
    return DATA_FUNCTIONS.filter(
      (code) => this.worked.has(code) || (USUAL_FUNCTIONS.includes(code) && !this.lacked.has(code)),
    );
  }

  /** Those that the list and the functions do not give by themselves. */
  replies(): Record<string, string> {
    const needed = [...this.odd.values()].filter((talk): talk is Required<Talk> => {
      if (!talk?.reply) return false;
      const code = isRefusal(talk.reply) ? talk.reply[2] : 0;
      if (!this.functions().includes(talk.request[1])) return code !== Exception.IllegalFunction;
      return code !== Exception.IllegalAddress || this.isKnown(talk.request);
    });
    return Object.fromEntries(needed.map(({ request, reply }) => [hex(request.subarray(1)), hex(reply.subarray(1))]));
  }

  list(): string {
    const points = [...this.points.values()].sort((a, b) => a.space.localeCompare(b.space) || a.address - b.address);
    const rows = points.map(({ space, address, value, hasChanged, lastWritten }) => {
      const notes = [
        hasChanged && 'changed by itself: probably an input',
        lastWritten !== undefined && `last written as ${lastWritten}`,
      ];
      return [
        space,
        address,
        `${space} ${address}`,
        holdsBits(space) ? 'bit' : 'u16',
        value,
        'no',
        '',
        notes.filter(Boolean).join('; '),
      ];
    });
    return csv([['Space', 'Wire Address', 'Name', 'Type', 'Default', 'Stored', 'Channel', 'Note'], ...rows]);
  }

  private isKnown(request: Uint8Array): boolean {
    return Object.values(spansOf(request)).every(({ space, address, count }) =>
      Array.from({ length: Math.min(count, 2000) }).every((_, index) => this.points.has(`${space} ${address + index}`)),
    );
  }

  private note({ space, address }: Span, values: number[], isWrite: boolean): void {
    for (const [index, value] of values.slice(0, 0x10000 - address).entries()) {
      const key = `${space} ${address + index}`;
      const point = this.points.get(key) ?? { space, address: address + index, value };
      if (this.points.size >= MAX_ROWS && !this.points.has(key)) this.isCut = true;
      else this.points.set(key, point);
      if (isWrite) point.lastWritten = value;
      else if (point.lastWritten === undefined)
        Object.assign(point, { value, hasChanged: point.hasChanged || value !== point.value });
    }
  }
}

/** The path, or the first like it that no file has. */
function freePath(stem: string, extension: string): string {
  let path = stem + extension;
  for (let count = 2; existsSync(path); count++) path = `${stem}.${count}${extension}`;
  return path;
}

export class Learner {
  private readonly units = new Map<number, LearnedUnit>();

  /** A name that is taken is refused now, not after a day's listening. */
  constructor(private readonly path: string) {
    refuseExisting(path);
  }

  talk(talk: Talk): void {
    const { request, reply } = talk;
    if (!reply || isGatewayFailure(reply)) return;
    const unit = this.units.get(request[0]) ?? new LearnedUnit();
    this.units.set(request[0], unit);
    unit.add(talk);
  }

  /** Returns the files, the configuration first. */
  write(port: PortConfig, log: Log): string[] {
    if (this.units.size === 0) throw new Failure('no unit answered, so there is nothing to learn');
    const stem = this.path.slice(0, this.path.length - extname(this.path).length);
    const files: string[] = [];
    const save = (name: string, extension: string, text: string): string => {
      files.push(freePath(name, extension));
      writeNewFile(files.at(-1) as string, text);
      return basename(files.at(-1) as string);
    };
    const units = [...this.units]
      .sort(([a], [b]) => a - b)
      .flatMap(([heardAs, unit]) => {
        // Over TCP, unit 0 is whatever listens there.
        const address = heardAs || 1;
        if (!heardAs && this.units.has(address)) return [];
        if (unit.isCut)
          log.warn(
            `unit ${heardAs} has more than ${MAX_ROWS} addresses or ${MAX_REPLIES} fixed replies; the rest are left out`,
          );
        const replies = unit.replies();
        const device = {
          name: `unit-${address}`,
          functions: unit.functions(),
          registers: unit.points.size ? save(`${stem}-${address}`, '.csv', unit.list()) : undefined,
          replies: Object.keys(replies).length ? replies : undefined,
        };
        return { profile: save(`${stem}-${address}`, '.yaml', yaml(device)), address };
      });
    const remarks = [
      'Take the original modules off the line before you run this. What could not be known:',
      ...UNKNOWNS.map((each) => `- ${each}`),
    ];
    save(
      stem,
      extname(this.path),
      `${remarks.map((line) => `# ${line}\n`).join('')}\n${yaml({ ports: [port], units })}`,
    );
    return [files.pop() as string, ...files];
  }
}
