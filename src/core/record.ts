/** The stored record, as docs/persistence.md lays it out. Values are keyed by space and address, never by cell. */
import { crc32 } from './checksum.ts';
import { Flag, Space } from './device.ts';
import { readLong, readWord, writeLong, writeWord } from './protocol.ts';
import type { Registers } from './registers.ts';

const MAGIC = 0x494f4258; // "IOBX"
const FORMAT_VERSION = 1;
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
  if (bytes[VERSION_AT] > FORMAT_VERSION) return Verdict.Newer;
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

export function recordSize(registers: Registers): number {
  let size = NAME_AT + 1 + registers.device.name.length + CRC_SIZE;
  eachRun(registers, (_space, _address, _cell, count) => {
    size += RUN_HEADER + 2 * count;
  });
  return size;
}

export function encodeRecord(registers: Registers, image: Uint16Array, sequence: number): Uint8Array {
  const name = registers.device.name;
  const length = recordSize(registers);
  let at = NAME_AT + 1 + name.length;
  const bytes = new Uint8Array(length);
  writeLong(bytes, 0, MAGIC);
  bytes[VERSION_AT] = FORMAT_VERSION;
  writeLong(bytes, LENGTH_AT, length);
  writeLong(bytes, SEQUENCE_AT, sequence);
  bytes[NAME_AT] = name.length;
  for (let i = 0; i < name.length; i++) bytes[NAME_AT + 1 + i] = name.charCodeAt(i);
  eachRun(registers, (space, address, cell, count) => {
    bytes[at] = space;
    writeWord(bytes, at + 1, address);
    writeWord(bytes, at + 3, count);
    at += RUN_HEADER;
    for (let i = 0; i < count; i++, at += 2) writeWord(bytes, at, image[cell + i]);
  });
  writeLong(bytes, at, crc32(bytes, at));
  return bytes;
}

/** Loads a whole record. Addresses that the table no longer stores are skipped; new ones keep their presets. */
export function applyRecord(bytes: Uint8Array, registers: Registers): void {
  const end = recordLength(bytes) - CRC_SIZE;
  let at = NAME_AT + 1 + bytes[NAME_AT];
  while (at + RUN_HEADER <= end && bytes[at] <= Space.Internal) {
    const space = bytes[at];
    const address = readWord(bytes, at + 1);
    const count = readWord(bytes, at + 3);
    at += RUN_HEADER;
    for (let i = 0; i < count && at + 2 <= end; i++, at += 2) {
      const cell = registers.cellAt(space, address + i);
      if (isStored(registers, cell)) registers.cells[cell] = readWord(bytes, at);
    }
  }
}
