/** What a Raspberry Pi's own settings must be for a plan. */
import { existsSync, readFileSync } from 'node:fs';
import { deviceFile, GPIO } from '../config/chip-plan.ts';
import type { Plan } from '../config/plan.ts';
import { identifyPort, isMiniUart } from '../hal/linux/rs485.ts';
import { VIRTUAL } from '../hal/linux/serial-device.ts';

const CONFIG_TXT = '/boot/firmware/config.txt';
const CMDLINE_TXT = '/boot/firmware/cmdline.txt';
const HEADER_UART = /^\/dev\/(serial0|ttyAMA0|ttyS0)$/;

function fileSystemOf(path: string, mounts: string): string | undefined {
  const entries = mounts.split('\n').map((line) => line.split(' '));
  const above = entries.filter(
    ([, point]) => point && `${path}/`.startsWith(point.replace(/\/?$/, '/').replaceAll('\\040', ' ')),
  );
  return above.toSorted((a, b) => a[1].length - b[1].length).at(-1)?.[2];
}

/** Each thing still to do, with the line to add. `root` is where the system's files are. */
export function piNeeds(plan: Plan, root = ''): string[] {
  const read = (path: string): string => (existsSync(root + path) ? readFileSync(root + path, 'latin1') : '');
  const model = read('/proc/device-tree/model');
  const serials = plan.ports.flatMap((port) =>
    port.kind === 'serial' && !port.remote && port.device !== VIRTUAL ? port : [],
  );
  const isPi = model.includes('Raspberry Pi');
  const needs = serials
    .filter(({ device }) => !existsSync(root + device) && !(isPi && HEADER_UART.test(device)))
    .map(({ device }) => `${device} does not exist; plug the adapter in, or correct the path`);
  if (!isPi) return needs;

  const add = (what: string, line: string): number => needs.push(`${what}: add "${line}" to ${CONFIG_TXT}, and reboot`);
  const hasLine = (pattern: RegExp): boolean => pattern.test(read(CONFIG_TXT).replace(/#.*/g, ''));
  const isPi5 = /Pi 5|Compute Module 5/.test(model);
  for (const { device, config } of serials.filter((port) => HEADER_UART.test(port.device))) {
    const name = identifyPort(device, root).name;
    const terminal = read('/proc/cmdline')
      .split(/\s+/)
      .find((word) => new RegExp(`^console=(serial0|${name || 'ttyAMA0'})(,|$)`).test(word));
    if (terminal)
      needs.push(`the serial console is on ${device}: remove "console=serial0,115200" from ${CMDLINE_TXT}, and reboot`);
    if (isPi5 && name !== 'ttyAMA0') add(`${device} is not the header's UART; use /dev/ttyAMA0`, 'dtoverlay=uart0-pi5');
    if (!isPi5 && (!name || isMiniUart(device, root) || isMiniUart('/dev/serial0', root))) {
      add(
        'the header does not have the PL011, which parity and a steady baud rate need; use /dev/ttyAMA0',
        'dtoverlay=disable-bt',
      );
    }
    if (config.direction === 'kernel' && !hasLine(isPi5 ? /uart0-pi5.*rs485/ : /gpio=.*17.*=a3/)) {
      add('RTS is not on GPIO17', isPi5 ? 'dtoverlay=uart0-pi5,rs485' : 'gpio=17=a3');
    }
  }
  const missing = plan.chips.filter((chip) => chip.name !== GPIO && !existsSync(root + deviceFile(chip)));
  if (missing.some((chip) => chip.type.bus === 'i2c'))
    add('I2C is off (also put "i2c-dev" in /etc/modules)', 'dtparam=i2c_arm=on');
  if (missing.some((chip) => chip.type.bus === 'spi')) add('SPI is off', 'dtparam=spi=on');
  const usesFiles = plan.units.some((unit) => !unit.store && unit.model.table.rows.some((row) => row.stored));
  if (usesFiles && ['overlay', 'tmpfs'].includes(fileSystemOf(plan.state ?? '/', read('/proc/mounts')) ?? '')) {
    needs.push(
      `${plan.state} is in memory, so saved settings would vanish at the next boot: put "overlayroot=tmpfs:recurse=0" in ${CMDLINE_TXT} ` +
        'and "state" on a partition of its own, or give the unit a "store"',
    );
  }
  return needs;
}
