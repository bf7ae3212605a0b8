// Prints the bytes that the heap grows by for each request, through each framing. No collection may run meanwhile.
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { AsciiFramer } from '../src/core/ascii-framer.ts';
import { Line } from '../src/core/line.ts';
import { MbapSession } from '../src/core/mbap.ts';
import { RtuFramer } from '../src/core/rtu-framer.ts';
import { PortCounters } from '../src/core/talker.ts';
import { asciiFrame, bytes, mbap, withCrc } from '../test/support/bytes.ts';
import { Rig } from '../test/support/rig.ts';

const REQUESTS = 100000;
const SAMPLES = {
  mm3010: ['03 0000 007D', '01 0018 0004', '06 006E 0007', '10 006E 0002 04 0001 0002', '05 0065 FF00', '03 FFFF 0001'],
  'rmc-d100': ['01 0000 0008', '0F 0000 0004 01 05', '11'],
  remio: ['04 0001 0003', '02 0005 0012', '07'],
  'max-position': ['03 0000 0002', '04 0000 0002'],
  ved903b: ['03 0000 0010', '06 000D 007D', '17 0003 0002 0015 0002 04 0002 0001'],
};

let replies = 0;
const driver = { write: () => void replies++, wake() {} };

function overLine(Framer, encode) {
  return (router, bodies) => {
    const line = new Line(router, driver, (sink) => new Framer(sink));
    const frames = bodies.map(encode);
    line.setSpeed(38400, 11);
    let now = 0;
    return (index) => {
      const frame = frames[index % frames.length];
      now += 10;
      line.receive(frame, frame.length, now);
      line.poll(now + 5);
    };
  };
}

const FRAMINGS = {
  rtu: overLine(RtuFramer, withCrc),
  ascii: overLine(AsciiFramer, asciiFrame),
  tcp(router, bodies) {
    const session = new MbapSession(router, driver, new PortCounters());
    const frames = bodies.map((body) => mbap(body));
    return (index) => session.take(frames[index % frames.length], 0, frames[index % frames.length].length);
  },
};

function bytesEach(serve) {
  globalThis.gc();
  const profiler = new GCProfiler();
  profiler.start();
  replies = 0;
  const before = getHeapStatistics().used_heap_size;
  for (let index = 0; index < REQUESTS; index++) serve(index);
  const grown = getHeapStatistics().used_heap_size - before;
  const wasCollected = profiler.stop().statistics.length > 0;
  if (replies !== REQUESTS) throw new Error('not every request was answered');
  return wasCollected ? Infinity : grown / REQUESTS;
}

/** The least of several runs: the first ones include the compiler's work. */
const settled = (serve) => Math.min(...Array.from({ length: 6 }, () => bytesEach(serve)));

const [profile] = process.argv.slice(2);
const rig = new Rig(profile, { address: 1 });
const bodies = SAMPLES[profile].map((pdu) => bytes(`01 ${pdu}`));
// Whatever is measured first also counts the compiling of the loop that measures it.
settled(driver.write);
const results = Object.entries(FRAMINGS).map(([name, open]) => [name, settled(open(rig.routers[0], bodies))]);
// Shows that the method sees an allocation.
const control = settled((index) => {
  driver.kept = { index };
  driver.write();
});
console.log(JSON.stringify({ ...Object.fromEntries(results), control }));
