// An MM3010 on a serial port, beside a unit that saves all the time and one whose I2C chip has died.

import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { serveHttp } from '../src/api/serve.ts';
import { Box } from '../src/box/box.ts';
import { makePlan } from '../src/config/plan.ts';
import { I2cBus } from '../src/hal/linux/i2c.ts';
import { Ads1115 } from '../test/support/chip-models.ts';

const [serial, state] = process.argv.slice(2);
const usleep = promisify(
  createRequire(import.meta.url)('koffi')
    .load(null)
    .func('int usleep(int)').async,
);
const clock = () => performance.now();
const chip = Object.assign(new Ads1115(), { clock });

/** As with the kernel's driver on a stuck bus, a transfer holds a worker thread for a second and then fails. */
async function transfer(write, length, into) {
  if (chip.absent) await usleep(1e6);
  const bytes = chip.transfer(write, length);
  into?.set(bytes);
}

const bus = new I2cBus(async () => ({
  i2cWrite: (_address, _length, bytes) => transfer([...bytes], 0),
  i2cRead: (_address, length, into) => transfer([], length, into),
  writeI2cBlock: (_address, command, _length, bytes) => transfer([command, ...bytes], 0),
  readI2cBlock: (_address, command, length, into) => transfer([command], length, into),
  close: async () => {},
}));
const plan = makePlan({
  state,
  http: 0,
  ports: [
    { serial, name: 'line' },
    { tcp: 0, name: 'network' },
  ],
  chips: { adc: { type: 'ads1115' } },
  units: [
    { profile: 'mm3010', ports: ['line'] },
    { profile: 'rmc-a200', address: 2, ports: ['network'], wiring: { ai1: 'adc.0' } },
    { profile: 'max-position', name: 'saver', address: 3, ports: ['network'] },
  ],
});
const box = await Box.start(
  plan,
  { info() {}, warn() {} },
  { serveHttp, platform: { clock, sleep, device: ({ address }) => bus.device(address) } },
);
chip.absent = true;
console.log(`ready: ${box.ports[1].address} ${box.http.url}`);
