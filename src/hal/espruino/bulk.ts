/** Takes the place of core/bulk.ts. An interpreter pays for each token that it reads, and little for an allocation. */

const BYTES = new Uint16Array(256);
/** What a byte adds to the CRC when another follows it. */
const PAIRS = new Uint16Array(256);

/** The CRC is linear, so each half of a table is the half before with one more bit's share. */
function fill(table: Uint16Array, bits: number): void {
  for (let half = 1; half < 256; half *= 2) {
    let share = half;
    for (let bit = 0; bit < bits; bit++) share = share & 1 ? (share >> 1) ^ 0xa001 : share >> 1;
    for (let i = 0; i < half; i++) table[half + i] = table[i] ^ share;
  }
}

fill(BYTES, 8);
fill(PAIRS, 16);

export { BYTES as CRC_TABLE };

export function crc16(bytes: Uint8Array, start: number, end: number): number {
  const low = PAIRS;
  const high = BYTES;
  let crc = 0xffff;
  // Two bytes at a time, from a copy, since a view of words must start at an even byte.
  const words = new Uint16Array(new Uint8Array(bytes.subarray(start, end - ((end - start) & 1))).buffer);
  for (const word of words) crc = low[(crc ^ word) & 255] ^ high[(crc ^ word) >> 8];
  return (end - start) & 1 ? (crc >> 8) ^ high[(crc ^ bytes[end - 1]) & 255] : crc;
}

export function copyBytes(from: Uint8Array, start: number, end: number, to: Uint8Array, at: number): void {
  to.set(from.subarray(start, end), at);
}

export function copyWords(cells: Uint16Array, first: number, end: number, to: DataView, at: number): void {
  let next = at - 2;
  for (const word of cells.subarray(first, end)) {
    next += 2;
    to.setUint16(next, word);
  }
}
