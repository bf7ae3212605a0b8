/** 64-bit values, and words whose bytes are swapped. */
import type { Codec } from '../core/device.ts';
import type { TypeName, WordOrder } from './table.ts';

const view = new DataView(new ArrayBuffer(8));
const HALF = 2 ** 32;

function setLong(value: number, highest: number): void {
  const high = Math.floor(value / HALF);
  // The top of the range has no exact double, and rounds up to one past it.
  view.setUint32(0, Math.min(high, highest));
  view.setUint32(4, high > highest ? -1 : value - high * HALF);
}

const ACCESS: Partial<Record<TypeName, [get: () => number, set: (value: number) => void]>> = {
  u16: [() => view.getUint16(0), (value) => view.setUint16(0, value)],
  i16: [() => view.getInt16(0), (value) => view.setInt16(0, value)],
  u32: [() => view.getUint32(0), (value) => view.setUint32(0, value)],
  i32: [() => view.getInt32(0), (value) => view.setInt32(0, value)],
  f32: [() => view.getFloat32(0), (value) => view.setFloat32(0, value)],
  u64: [() => view.getUint32(0) * HALF + view.getUint32(4), (value) => setLong(value, 0xffffffff)],
  i64: [() => view.getInt32(0) * HALF + view.getUint32(4), (value) => setLong(value, 0x7fffffff)],
  f64: [() => view.getFloat64(0), (value) => view.setFloat64(0, value)],
};

/** Undefined where the core's own will do. The name tells rules apart. */
export function codecFor(
  type: TypeName,
  width: number,
  order: WordOrder | undefined,
): (Codec & { name: string }) | undefined {
  const access = ACCESS[type];
  const isSwapped = order?.endsWith('swapped');
  if (!access || (width < 4 && !isSwapped)) return undefined;
  const [get, set] = access;
  const isReversed = order?.startsWith('low');
  const place = (word: number): number => 2 * (isReversed ? width - 1 - word : word);
  return {
    name: `${type} ${order}`,
    decode(words, at) {
      for (let word = 0; word < width; word++) view.setUint16(place(word), words[at + word], isSwapped);
      return get();
    },
    encode(value, words, at) {
      set(value);
      for (let word = 0; word < width; word++) words[at + word] = view.getUint16(place(word), isSwapped);
    },
  };
}
