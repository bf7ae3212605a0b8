export const bytes = (text) => Uint8Array.from(Buffer.from(text.replace(/\s/g, ''), 'hex'));

export const hex = (data) => Array.from(data, (byte) => byte.toString(16).toUpperCase().padStart(2, '0')).join(' ');

export const word = (value) => hex([(value >> 8) & 0xff, value & 0xff]);

/** Bit by bit, so that it shares nothing with the product's table. */
export function withCrc(body) {
  let crc = 0xffff;
  for (const byte of body) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return Uint8Array.from([...body, crc & 0xff, crc >> 8]);
}

/** Hex in which each [bracketed] part gets its CRC. */
export const wire = (text) => bytes(text.replace(/\[(.*?)\]/g, (_all, body) => hex(withCrc(bytes(body)))));

export const mbap = (body, transaction = 1) =>
  Uint8Array.from([transaction >> 8, transaction & 0xff, 0, 0, 0, body.length, ...body]);

export function asciiFrame(body) {
  const lrc = -body.reduce((sum, byte) => sum + byte, 0) & 0xff;
  return Uint8Array.from(Buffer.from(`:${hex([...body, lrc]).replaceAll(' ', '')}\r\n`));
}
