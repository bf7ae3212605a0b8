/** The PDUs of the data functions. */
import { requestLength } from '../core/frame-length.ts';
import { readWord } from '../core/protocol.ts';
import type { SpaceName } from '../profiles/table.ts';

export type BusSpace = Exclude<SpaceName, 'internal'>;

export const READ_FUNCTIONS: Record<BusSpace, number> = { coil: 1, discrete: 2, holding: 3, input: 4 };

export function holdsBits(space: BusSpace): boolean {
  return space === 'coil' || space === 'discrete';
}

export function pdu(code: number, words: number[], data?: number[]): number[] {
  return [code, ...wordBytes(words), ...(data ? [data.length & 0xff, ...data] : [])];
}

export function wordBytes(words: ArrayLike<number>): number[] {
  return Array.from(words).flatMap((word) => [(word >> 8) & 0xff, word & 0xff]);
}

export function bitBytes(bits: number[]): number[] {
  return Array.from({ length: Math.ceil(bits.length / 8) }, (_, byte) =>
    bits.slice(8 * byte, 8 * byte + 8).reduce((packed, bit, index) => packed | (bit << index), 0),
  );
}

/** A single value goes by function 5 or 6, unless the device lacks those. */
export function writePdu(
  space: BusSpace,
  address: number,
  values: number[],
  functions: number[] | undefined,
): number[] {
  const [single, multiple] = holdsBits(space) ? [5, 15] : [6, 16];
  if (values.length === 1 && (functions?.includes(single) ?? true))
    return pdu(single, [address, holdsBits(space) ? values[0] * 0xff00 : values[0]]);
  return pdu(multiple, [address, values.length], holdsBits(space) ? bitBytes(values) : wordBytes(values));
}

/** The values in a read's reply, which starts with its address byte. */
export function valuesIn(reply: Uint8Array, space: BusSpace, count: number): number[] {
  return Array.from({ length: count }, (_, i) =>
    holdsBits(space) ? (reply[3 + (i >> 3)] >> (i & 7)) & 1 : (reply[3 + 2 * i] << 8) | reply[4 + 2 * i],
  );
}

export interface Span {
  space: BusSpace;
  /** As on the wire. */
  address: number;
  count: number;
}

/** The addresses that a request reads, and those that it writes with the values if it gives them. */
export function spansOf(request: Uint8Array): { read?: Span; write?: Span & { values?: number[] } } {
  const code = request[1];
  const span = (space: BusSpace, at: number, count = readWord(request, at + 2)): Span => ({
    space,
    address: readWord(request, at),
    count,
  });
  const carrying = (whole: Span, at: number): Span & { values?: number[] } => ({
    ...whole,
    values: valuesIn(request.subarray(at - 3), whole.space, Math.min(whole.count, 2000)),
  });
  if (requestLength(request, 0, request.length) !== request.length + 2) return {};
  const readSpace = (Object.keys(READ_FUNCTIONS) as BusSpace[]).find((space) => READ_FUNCTIONS[space] === code);
  if (readSpace) return { read: span(readSpace, 2) };
  if (code === 5) return { write: carrying(span('coil', 2, 1), 4) };
  if (code === 6) return { write: carrying(span('holding', 2, 1), 4) };
  if (code === 15 || code === 16) return { write: carrying(span(code === 15 ? 'coil' : 'holding', 2), 7) };
  if (code === 22) return { write: span('holding', 2, 1) };
  return code === 23 ? { read: span('holding', 2), write: carrying(span('holding', 6), 11) } : {};
}

export function describeSpan({ space, address, count }: Span): string {
  return `${space} ${address}${count > 1 ? `-${address + count - 1}` : ''}`;
}
