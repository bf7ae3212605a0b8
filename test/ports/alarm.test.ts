import { expect, onTestFinished, test } from 'vitest';
import { NEVER } from '../../src/core/talker.ts';
import { Alarm } from '../../src/ports/alarm.ts';
import { sleep, until } from '../support/process.ts';

function alarm() {
  const rings = [];
  const made = new Alarm(() => rings.push(performance.now() - made.time));
  onTestFinished(() => made.close());
  return Object.assign(made, { rings });
}

test('an alarm never rings early, and never waits in the call that sets it', async () => {
  const clock = alarm();
  for (let count = 0; count < 40; count++) {
    clock.set(performance.now() + count / 20);
    expect(clock.rings).toHaveLength(count);
    await until(() => clock.rings.length > count);
  }
  expect(Math.min(...clock.rings)).toBeGreaterThanOrEqual(0);
});

test('it rings once, for the time set last', async () => {
  const [moved, stopped] = [alarm(), alarm()];
  for (const each of [moved, stopped]) each.set(performance.now());
  moved.set(performance.now() + 20);
  stopped.set(NEVER);
  await until(() => moved.rings.length);
  await sleep(30);
  expect([moved.rings.map((late) => late >= 0), stopped.rings]).toEqual([[true], []]);
});

test('one that is closed while it is set leaves nothing in the event loop', async () => {
  const polls = () => process.report.getReport().libuv.filter((each) => each.type === 'poll' && each.is_active).length;
  await sleep(5);
  const before = polls();
  const clock = alarm();
  clock.set(performance.now() + 60000);
  clock.close();
  await sleep(5);
  expect(polls()).toBe(before);
});
