import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { linuxPlatform } from '../../src/box/platform.ts';
import { wiredBox } from '../support/hardware.ts';
import { scratch, tcpMaster, until } from '../support/process.ts';

function tree(devices) {
  const root = scratch();
  for (const [folder, files] of Object.entries(devices)) {
    mkdirSync(join(root, folder), { recursive: true });
    for (const [name, text] of Object.entries(files)) writeFileSync(join(root, folder, name), `${text}\n`);
  }
  return root;
}

const ADC = 'bus/iio/devices/iio:device0';

test("IIO uses the kernel's scale and offset, fails while it is gone, and is left safe", async () => {
  const root = tree({
    [ADC]: {
      name: 'ad5593r',
      in_voltage0_raw: 990,
      in_voltage_offset: 10,
      in_voltage_scale: 2.5,
      out_voltage1_raw: 77,
      out_voltage1_scale: 2,
      out_voltage1_powerdown: 1,
      out_voltage_raw_available: '[0 1 4095]',
    },
  });
  const config = { chips: { x: { type: 'iio', device: 'ad5593r' } }, wiring: { ai1: 'x.voltage0', ao1: 'x.voltage1' } };
  const box = await wiredBox(config, linuxPlatform(root));
  const master = await tcpMaster(box.ports[0].address);
  const value = (name, folder = ADC) =>
    Number.parseInt(readFileSync(join(root, folder, `out_voltage1_${name}`), 'utf8'), 10);
  expect([await master.ask('01 03 002D 0001'), value('raw'), value('powerdown')]).toEqual(['01 03 02 00 FA', 0, 0]);
  await master.ask('01 06 0056 07FF');
  await until(() => value('raw') === 4095);
  renameSync(join(root, ADC), join(root, 'away'));
  await until(async () => (await master.ask('01 03 002D 0001')) === '01 83 04');
  renameSync(join(root, 'away'), join(root, `${ADC}7`));
  await until(async () => (await master.ask('01 03 002D 0001')) === '01 03 02 00 FA');
  await box.stop();
  expect(value('raw', `${ADC}7`)).toBe(0);
});

test('hwmon is found by label, and a faulty sensor fails its channel', async () => {
  const root = tree({
    'class/hwmon/hwmon0': { name: 'lm75', temp1_input: 1 },
    'class/hwmon/hwmon1': { name: 'lm75', label: 'oven', temp1_input: 21500, temp1_fault: 0 },
  });
  const start = (device, pin = 'temp1') =>
    wiredBox(
      { units: [{ profile: 'rmc-t300' }], chips: { t: { type: 'hwmon', device } }, wiring: { tc1: `t.${pin}` } },
      linuxPlatform(root),
    );
  await expect(start('lm75')).rejects.toThrow(/several devices.*oven/);
  await expect(start('oven', 'temp2')).rejects.toThrow(/no input temp2 \(it has: temp1\)/);
  const master = await tcpMaster((await start('oven')).ports[0].address);
  expect(await master.ask('01 03 0010 0001')).toBe('01 03 02 00 D7');
  writeFileSync(join(root, 'class/hwmon/hwmon1/temp1_fault'), '1');
  await until(async () => (await master.ask('01 03 0010 0001')) === '01 83 04');
});
