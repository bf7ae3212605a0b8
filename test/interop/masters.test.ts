import { fileURLToPath } from 'node:url';
import ModbusRTU from 'modbus-serial';
import { describe, expect, onTestFinished, test } from 'vitest';
import { launch, serve } from '../support/process.ts';

const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';
const PYMODBUS_MASTER = fileURLToPath(new URL('pymodbus_master.py', import.meta.url));

describe.each(['rtu', 'ascii', 'tcp'])('over %s', (mode) => {
  async function mm3010() {
    const box = await serve([
      '--profile',
      'mm3010',
      ...(mode === 'tcp' ? ['--tcp', '0'] : ['--serial', 'virtual', '--mode', mode]),
      '--http',
      '0',
    ]);
    const [host, port] = box.addresses[0].split(':');
    return Object.assign(box, {
      host,
      port,
      channels: async () => (await box.api('GET', 'units/mm3010/channels')).body,
    });
  }

  test.skipIf(mode === 'ascii')('mbpoll reads and writes, starting with the command that iobox prints', async () => {
    const box = await mm3010();
    const hint = /^try: mbpoll (.*)/m.exec(box.stdout)[1].split(' ');
    const mbpoll = (flags, ...values) =>
      launch('mbpoll', [...hint.slice(0, -1), ...flags.split(' '), hint.at(-1), ...values]).ended;
    expect((await launch('mbpoll', hint).ended).status).toBe(0);
    await mbpoll('-r 110', '11', '22');
    await mbpoll('-t 0 -r 102', '1');
    expect((await mbpoll('-r 110 -c 2')).stdout).toMatch(/\[110\]:\s+11\s+\[111\]:\s+22/);
    expect((await mbpoll('-r 200')).stderr).toContain('Illegal data address');
    expect(await box.channels()).toMatchObject({ relay1: 0, relay2: 1 });
  });

  test('pymodbus reads and writes', async () => {
    const { stdout, stderr } = await launch(PYTHON, [PYMODBUS_MASTER, mode, (await mm3010()).addresses[0]]).ended;
    expect(JSON.parse(stdout || 'null'), stderr).toEqual({
      registers: [1, 65535, 3],
      coils: [true, false, true, false],
      longest: 125,
      exception: 2,
    });
  });

  test('modbus-serial reads and writes', async () => {
    const box = await mm3010();
    const client = new ModbusRTU();
    if (mode === 'tcp') await client.connectTCP(box.host, { port: Number(box.port) });
    else
      await client[mode === 'rtu' ? 'connectRTUBuffered' : 'connectAsciiSerial'](box.addresses[0], {
        baudRate: 38400,
        stopBits: 2,
      });
    onTestFinished(() => new Promise((resolve) => client.close(resolve)));
    await box.api('PUT', 'units/mm3010/channels', { ci1: 12 });
    await client.writeRegister(86, 2047);
    expect((await client.readInputRegisters(54, 1)).data).toEqual([2455]);
    await expect(client.writeRegister(37, 16)).rejects.toMatchObject({ modbusCode: 3 });
    expect((await box.channels()).ao1).toBe(10);
  });
});
