/** Generators for what a shared line carries. Unit 1 is ours; its register 6Eh is plain storage. */
import fc from 'fast-check';

const byte = fc.integer({ min: 0, max: 255 });
const data = (min, max) =>
  fc.array(fc.oneof(byte, fc.constantFrom(0, 1, 3, 6, 16)), { minLength: min, maxLength: max, size: 'max' });
const pair = (value) => [value >> 8, value & 0xff];

export const ourWrite = (value) => [1, 6, 0, 0x6e, ...pair(value)];

/** A neighbour's request and reply. Its data may hold `bait`, a whole frame that writes to us. */
export function neighbourExchange(bait) {
  const payload = fc.tuple(data(1, 90), fc.boolean(), data(0, 90)).map(([before, baited, after]) => {
    const all = [...before, ...(baited ? bait : []), ...after];
    return all.length % 2 ? [...all, 0] : all;
  });
  const parts = [fc.integer({ min: 2, max: 247 }), fc.nat(0xffff).map(pair), payload, fc.nat(8), fc.nat(5)];
  return fc.tuple(...parts).map(([unit, at, body, kind, outcome]) => {
    const [words, bits] = [pair(body.length / 2), pair(body.length * 8)];
    const [request, reply] = [
      [
        [3, ...at, ...words],
        [3, body.length, ...body],
      ],
      [
        [4, ...at, ...words],
        [4, body.length, ...body],
      ],
      [
        [1, ...at, ...bits],
        [1, body.length, ...body],
      ],
      [
        [6, ...at, ...words],
        [6, ...at, ...words],
      ],
      [
        [16, ...at, ...words, body.length, ...body],
        [16, ...at, ...words],
      ],
      [
        [15, ...at, ...bits, body.length, ...body],
        [15, ...at, ...bits],
      ],
      [
        [23, ...at, ...words, ...at, ...words, body.length, ...body],
        [23, body.length, ...body],
      ],
      [[17], [17, body.length, ...body]],
      [
        [0x64, ...body],
        [0x64, ...at],
      ],
    ][kind];
    const replies = outcome === 0 ? [] : [outcome === 1 ? [request[0] | 0x80, 2] : reply];
    return [request, ...replies].map((pdu) => [unit, ...pdu]);
  });
}

export const noise = fc.oneof(data(1, 2), data(3, 40), data(200, 700));

/** How an adapter delivers bytes: burst sizes, each with the pause after it. */
export const bursts = fc.array(fc.tuple(fc.integer({ min: 1, max: 62 }), fc.constantFrom(0, 0, 1, 2, 5, 16)), {
  minLength: 1,
  maxLength: 30,
});

export function deliver(line, stream, pattern) {
  for (let at = 0, i = 0; at < stream.length; i++) {
    const [size, pause] = pattern[i % pattern.length];
    line.feed(Uint8Array.from(stream.slice(at, at + size)));
    at += size;
    if (at < stream.length) line.wait(pause);
  }
}
