export const CRC_START = 0xffff;

function buildCrcTable(): Uint16Array {
  const table = new Uint16Array(256);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
    table[byte] = crc;
  }
  return table;
}

const CRC_TABLE = buildCrcTable();

export function crcStep(crc: number, byte: number): number {
  return (crc >> 8) ^ CRC_TABLE[(crc ^ byte) & 0xff];
}

/** Over a whole frame, its own CRC included, this is zero. */
export function crc16(bytes: Uint8Array, start: number, end: number): number {
  let crc = CRC_START;
  for (let i = start; i < end; i++) crc = (crc >> 8) ^ CRC_TABLE[(crc ^ bytes[i]) & 0xff];
  return crc;
}

/** Appends the CRC, low byte first, and returns the new end. */
export function appendCrc(bytes: Uint8Array, start: number, end: number): number {
  const crc = crc16(bytes, start, end);
  bytes[end] = crc;
  bytes[end + 1] = crc >> 8;
  return end + 2;
}

/** For stored records, where one torn write in 65,536 passing for whole would be too many. */
export function crc32(bytes: Uint8Array, end: number): number {
  let crc = -1;
  for (let i = 0; i < end; i++) {
    crc ^= bytes[i];
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xedb88320 : crc >>> 1;
  }
  return ~crc >>> 0;
}
