import { expect, test } from 'vitest';
import { AsciiFramer } from '../../src/core/ascii-framer.ts';
import { bytes } from '../support/bytes.ts';
import { Rig, Wire } from '../support/rig.ts';

const READ = ':0103006E00018D\r\n';
const ZERO = ':0103020000FA\r\n';

function play(...steps) {
  const line = new Wire(new Rig('mm3010').routers[0], AsciiFramer, 9600);
  for (const step of steps) typeof step === 'number' ? line.wait(step) : line.feed(Buffer.from(step, 'latin1'));
  return {
    sent: line
      .wait(100)
      .take()
      .map((frame) => Buffer.from(bytes(frame)).toString()),
    ...line.line.counters,
  };
}

test.each([
  ['in lower case', READ.toLowerCase()],
  ['with a second between characters', ...[...READ].flatMap((character) => [1000, character])],
  ['after a colon has restarted it', `:0106006E${READ}`],
  ['between stray bytes', `\xff\r\n${READ}\0`],
])('a request is answered %s', (_name, ...steps) => expect(play(...steps).sent).toEqual([ZERO]));

test.each([
  ['a bad LRC', ':0103006E00018E\r\n'],
  ['a longer pause', ':0103006E', 1100, '00018D\r\n'],
  ['an odd number of digits', ':0103006E00018D0\r\n'],
  ['a character that is no digit', ':0103 006E00018D\r\n'],
  ['no CR', ':0103006E00018D\n'],
  ['no function code', ':01FF\r\n'],
])('%s is silence, and is counted', (_name, ...steps) =>
  expect(play(...steps)).toMatchObject({ sent: [], crcErrors: 1 }),
);

test('a frame too long for the buffer is an overrun, and the next is answered', () => {
  expect(play(`:${'01'.repeat(5000)}\r\n`, READ)).toMatchObject({ sent: [ZERO], overruns: 1, crcErrors: 0 });
});

test('nothing is sent once the next frame has begun, nor for a reply that carries our address', () => {
  expect([play(`${READ}:`, 500, '0203006E00018C\r\n').sent, play(ZERO).sent]).toEqual([[], []]);
});
