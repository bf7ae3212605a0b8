import { expect, test } from 'vitest';
import { startBox } from './support/library.ts';
import { tcpMaster } from './support/process.ts';

test('a program can set inputs, watch outputs, and see them go safe at a stop', async () => {
  const box = await startBox({ ports: [{ tcp: 0 }] });
  const changes = [];
  box.unit().watchOutputs((channel, value) => changes.push(`${channel}=${value}`));
  await box.unit('mm3010').setInputs({ di1: true });
  const master = await tcpMaster(box.ports[0]);
  expect(await master.ask('01 02 0018 0001')).toBe('01 02 01 01');
  await master.ask('01 05 0065 FF00');
  expect(changes).toEqual(['relay1=1']);
  await box.stop();
  expect(changes).toEqual(['relay1=1', 'co1=0', 'co2=0', 'relay1=0']);
});

test('a bad configuration is refused with its key', async () => {
  await expect(startBox({ units: [{ profile: 'mm3010', adress: 1 }] })).rejects.toThrow(
    /units\[0\].adress: .*"address"/,
  );
});
