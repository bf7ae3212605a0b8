/** The stored record, as docs/persistence.md lays it out. Values are keyed by space and address, never by cell. */
import { crc32 } from './checksum.ts';
import { type Device, Flag, Space } from './device.ts';
import { readLong, readWord, writeLong, writeWord } from './protocol.ts';
import { allows, Registers } from './registers.ts';

const MAGIC = 0x494f4258; // "IOBX"
const PLAIN = 1;
/** Each word comes with its cell's two tags. */
const TAGGED = 2;
const VERSION_AT = 4;
const LENGTH_AT = 5;
const SEQUENCE_AT = 9;
const NAME_AT = 13;
const RUN_HEADER = 5;
const CRC_SIZE = 4;
/** Enough of a record to tell its length. */
export const RECORD_HEADER = SEQUENCE_AT;

export enum Verdict {
  Whole,
  Damaged,
  /** Whole, but written by a later release. */
  Newer,
  /** Whole, but another profile's. */
  Foreign,
}

/** The length that a record's header gives, or 0 if this is no header. */
export function recordLength(bytes: Uint8Array): number {
  return bytes.length >= RECORD_HEADER && readLong(bytes, 0) === MAGIC ? readLong(bytes, LENGTH_AT) : 0;
}

export function recordSequence(bytes: Uint8Array): number {
  return readLong(bytes, SEQUENCE_AT);
}

export function inspectRecord(bytes: Uint8Array, name: string): Verdict {
  const end = recordLength(bytes) - CRC_SIZE;
  if (end <= NAME_AT || end + CRC_SIZE > bytes.length) return Verdict.Damaged;
  if (crc32(bytes, end) !== readLong(bytes, end)) return Verdict.Damaged;
  if (bytes[VERSION_AT] > TAGGED) return Verdict.Newer;
  if (bytes[NAME_AT] !== name.length) return Verdict.Foreign;
  for (let i = 0; i < name.length; i++) if (bytes[NAME_AT + 1 + i] !== name.charCodeAt(i)) return Verdict.Foreign;
  return Verdict.Whole;
}

function isStored(registers: Registers, cell: number): boolean {
  return cell >= 0 && (registers.rule(cell).flags & Flag.Stored) !== 0;
}

/** Visits each run of stored cells once, under the highest space that shows it: a register, not its bit view. */
function eachRun(
  registers: Registers,
  visit: (space: Space, address: number, cell: number, count: number) => void,
): void {
  const seen = new Uint8Array(registers.cells.length);
  for (let space = Space.Internal; space >= Space.Coil; space--) {
    for (const block of registers.device.spaces[space]) {
      let count = 0;
      for (let i = 0; block.bitsPerCell === 1 && i <= block.count; i++) {
        const cell = block.cell + i;
        if (i < block.count && !seen[cell] && isStored(registers, cell)) {
          seen[cell] = 1;
          count++;
        } else if (count) {
          visit(space, block.start + i - count, cell - count, count);
          count = 0;
        }
      }
    }
  }
}

export function isTagged(bytes: Uint8Array): boolean {
  return bytes[VERSION_AT] === TAGGED;
}

export function recordSize(registers: Registers, tagged: boolean): number {
  let size = NAME_AT + 1 + registers.device.name.length + CRC_SIZE;
  eachRun(registers, (_space, _address, _cell, count) => {
    size += RUN_HEADER + (tagged ? 6 : 2) * count;
  });
  return size;
}

/** The sizes of the forms that a device's record can take, best first. */
export function recordSizes(device: Device): number[] {
  return (device.tags ? [true, false] : [false]).map((tagged) => recordSize(new Registers(device), tagged));
}

function meaningOf(registers: Registers, tags: Uint16Array, cell: number, word: number): number {
  return tags[2 * cell + 1] ^ (registers.rule(cell).labels?.[word] ?? 0);
}

export function encodeRecord(
  registers: Registers,
  image: Uint16Array,
  sequence: number,
  tags: Uint16Array | undefined,
): Uint8Array {
  const name = registers.device.name;
  const length = recordSize(registers, !!tags);
  let at = NAME_AT + 1 + name.length;
  const bytes = new Uint8Array(length);
  const put = (word: number): void => {
    writeWord(bytes, at, word);
    at += 2;
  };
  writeLong(bytes, 0, MAGIC);
  bytes[VERSION_AT] = tags ? TAGGED : PLAIN;
  writeLong(bytes, LENGTH_AT, length);
  writeLong(bytes, SEQUENCE_AT, sequence);
  bytes[NAME_AT] = name.length;
  for (let i = 0; i < name.length; i++) bytes[NAME_AT + 1 + i] = name.charCodeAt(i);
  eachRun(registers, (space, address, first, count) => {
    bytes[at++] = space;
    put(address);
    put(count);
    for (let cell = first; cell < first + count; cell++) {
      put(image[cell]);
      if (!tags) continue;
      put(tags[2 * cell]);
      put(meaningOf(registers, tags, cell, image[cell]));
    }
  });
  writeLong(bytes, at, crc32(bytes, at));
  return bytes;
}

/** How a record differs from the table that it was loaded into. */
export interface Misfits {
  /** Cells that took their presets, as their rows now mean something else, or no longer allow the stored value. */
  changed: number[];
  outOfRange: number[];
  /** Cells that kept their values under new names. */
  renamed: number[];
  /** How many words were at addresses that are no longer stored. */
  dropped: number;
}

/** Each cell's name tag in the record, where it differs from the table's; and the set of all that the record has. */
type Names = Record<number, number>;

/** A name that either table has at another address is no new name: the rows have moved. */
function sortNames(tags: Uint16Array, before: Names, known: Names, misfits: Misfits): void {
  const current: Names = {};
  for (let at = 0; at < tags.length; at += 2) current[tags[at]] = 1;
  for (const key of Object.keys(before)) {
    const cell = Number(key);
    (known[tags[2 * cell]] || current[before[cell]] ? misfits.changed : misfits.renamed).push(cell);
  }
}

/** All the words of a value go together. */
function usePreset(registers: Registers, cell: number): void {
  for (let i = registers.edge(cell, -1); i <= registers.edge(cell, 1); i++)
    registers.cells[i] = registers.device.presets[i];
}

function checkRanges(registers: Registers, misfits: Misfits): void {
  const presets = registers.device.presets;
  for (let cell = 0; cell < presets.length; cell++) {
    if (registers.cells[cell] === presets[cell]) continue;
    const rule = registers.rule(cell);
    const head = registers.edge(cell, -1);
    // A built-in device keeps its own values as it sees fit, and may keep half of a value that is not yet in range.
    const isExempt = (!rule.mask && !registers.device.tags) || rule.flags & Flag.HalvesUnchecked;
    if (isExempt || allows(rule, registers.get(head))) continue;
    misfits.outOfRange.push(head);
    usePreset(registers, head);
  }
}

/** Loads a whole record over the presets, but for the values that do not fit the table as it is now. */
export function applyRecord(bytes: Uint8Array, registers: Registers): Misfits {
  const misfits: Misfits = { changed: [], outOfRange: [], renamed: [], dropped: 0 };
  const tags = isTagged(bytes) ? registers.device.tags : undefined;
  const step = isTagged(bytes) ? 6 : 2;
  const end = recordLength(bytes) - CRC_SIZE;
  const before: Names = {};
  const known: Names = {};
  let at = NAME_AT + 1 + bytes[NAME_AT];
  while (at + RUN_HEADER <= end && bytes[at] <= Space.Internal) {
    const space = bytes[at];
    const address = readWord(bytes, at + 1);
    const count = readWord(bytes, at + 3);
    at += RUN_HEADER;
    for (let i = 0; i < count && at + step <= end; i++, at += step) {
      const cell = registers.cellAt(space, address + i);
      const word = readWord(bytes, at);
      if (tags) known[readWord(bytes, at + 2)] = 1;
      if (!isStored(registers, cell)) misfits.dropped++;
      else if (tags && readWord(bytes, at + 4) !== meaningOf(registers, tags, cell, word)) misfits.changed.push(cell);
      else {
        registers.cells[cell] = word;
        if (tags && readWord(bytes, at + 2) !== tags[2 * cell]) before[cell] = readWord(bytes, at + 2);
      }
    }
  }
  if (tags) sortNames(tags, before, known, misfits);
  for (const cell of misfits.changed) usePreset(registers, cell);
  checkRanges(registers, misfits);
  return misfits;
}
