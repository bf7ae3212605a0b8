import { setTimeout as sleep } from 'node:timers/promises';
import { bitsPerCharacter, describeLine, type LineSettings } from '../../hal/linux/termios.ts';
import { openSerial } from '../../ports/local-serial.ts';
import type { Progress, Report, Section } from './report.ts';

/** Each pattern takes about this long, so that slow rates do not take minutes. */
const PATTERN_MS = 80;
const LATENCY_MS = 500;

const PATTERNS: Record<string, (index: number, length: number) => number> = {
  'alternating bits': (index) => (index & 1 ? 0xaa : 0x55),
  'all zeros and all ones': (index) => (index & 2 ? 0xff : 0x00),
  'rising values': (index, length) => Math.floor((index * 256) / length),
};

/** Sends patterns through an adapter whose TX is joined to its RX, at each of the settings. */
export async function loopbackTest(path: string, allSettings: LineSettings[], progress: Progress): Promise<Report> {
  const device = await openSerial(path, allSettings[0]);
  const sections: Section[] = [];
  let received: number[] = [];
  let total = 0;
  device.listener = {
    data(bytes, length) {
      received.push(...bytes.subarray(0, length));
      total += length;
    },
    lost: () => {},
  };
  try {
    for (const settings of allSettings) {
      const section: Section = { name: describeLine(settings), checks: 0, failures: [] };
      const characterMs = (1000 * bitsPerCharacter(settings)) / settings.baud;
      const length = Math.max(8, Math.min(256, Math.floor(PATTERN_MS / characterMs)));
      const before = total;
      progress(section.name);
      device.configure(settings);
      for (const [name, byteAt] of Object.entries(PATTERNS)) {
        const sent = Uint8Array.from({ length }, (_, index) => byteAt(index, length) & (2 ** settings.dataBits - 1));
        const deadline = performance.now() + length * characterMs + LATENCY_MS;
        received = [];
        device.write(sent, 0, length);
        while (received.length < length && performance.now() < deadline) await sleep(2);
        const wrong = sent.filter((byte, index) => byte !== received[index]).length;
        section.checks++;
        if (received.length !== length)
          section.failures.push(`${name}: ${received.length} bytes came back of ${length}`);
        else if (wrong) section.failures.push(`${name}: ${wrong} of ${length} bytes came back changed`);
      }
      progress(section.name, sections[sections.push(section) - 1]);
      if (total > before) continue;
      const advice =
        'Nothing came back. Join TX to RX (on four wires, TX+ to RX+ and TX- to RX-), and check that this is the right device. ' +
        'A two-wire adapter that turns its receiver off while sending cannot be looped back: use a second one, with --master.';
      return { passed: false, sections, advice };
    }
  } finally {
    await device.close();
  }
  const passed = sections.every((section) => section.failures.length === 0);
  return {
    passed,
    sections,
    advice: passed
      ? undefined
      : 'Check the loop for a poor contact, and whether the adapter supports the settings that failed.',
  };
}
