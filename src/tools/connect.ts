/** What `read`, `write` and `selftest` share: the flags that say where a device is. */

import { parseEndpoint } from '../config/endpoint.ts';
import { planPorts, type SerialPlan } from '../config/port-plan.ts';
import type { PortConfig } from '../config/types.ts';
import type { LineSettings } from '../hal/linux/termios.ts';
import { parityOf, pickFormat, stopBitsOf } from '../maps/formats.ts';
import type { Model } from '../maps/model.ts';
import { FORMATS } from '../profiles/pack.ts';
import type { FormatName, PortSpec } from '../profiles/table.ts';
import { quote, UsageError } from '../text/errors.ts';
import type { Log } from '../text/log.ts';
import { toNumber } from '../text/parse.ts';
import { serialClient, tcpClient } from './client.ts';
import { RemoteUnit } from './remote-unit.ts';
import type { BusSpace } from './requests.ts';

export type LineFlags = Pick<PortConfig, 'mode' | 'baud' | 'dataBits' | 'parity' | 'stopBits' | 'echo'>;

export interface DeviceFlags extends LineFlags {
  profile?: string;
  option?: Record<string, string>;
  addressList?: string;
  serial?: string;
  tcp?: string;
  address?: number;
  timeout: number;
  json?: boolean;
}

export function portConfig(serial: string, { mode, baud, dataBits, parity, stopBits, echo }: LineFlags): PortConfig {
  return { serial, mode, baud, dataBits, parity, stopBits, echo };
}

export function serialPlan(serial: string, flags: LineFlags): SerialPlan {
  return planPorts([portConfig(serial, flags)])[0] as SerialPlan;
}

export function lineFor(spec: PortSpec | undefined, flags: LineFlags): LineSettings {
  const format = pickFormat([...(spec ? [spec.format, ...spec.formats] : []), ...FORMATS], flags) as FormatName;
  return {
    baud: flags.baud ?? spec?.baud ?? 9600,
    dataBits: flags.dataBits ?? 8,
    parity: parityOf(format),
    stopBits: stopBitsOf(format),
  };
}

/** Connects, does the work, and closes the connection whatever comes of it. */
export async function withDevice(
  model: Model | undefined,
  flags: DeviceFlags,
  log: Log,
  work: (unit: RemoteUnit) => Promise<void>,
): Promise<void> {
  const { serial, tcp, timeout } = flags;
  if ((serial === undefined) === (tcp === undefined))
    throw new UsageError('say where the device is, with either --serial PATH or --tcp HOST:PORT');
  const client = serial
    ? await serialClient(serialPlan(serial, flags), lineFor(model?.table.ports[0], flags), timeout, log)
    : await tcpClient(parseEndpoint(/^\d+$|:\d+$/.test(tcp as string) ? (tcp as string) : `${tcp}:502`, []), timeout);
  try {
    await work(new RemoteUnit(client, flags.address ?? (model?.table.address.preset || 1), model?.table));
  } finally {
    await client.close();
  }
}

export interface RawRange {
  space: BusSpace;
  address: number;
  count: number;
}

/** `[SPACE:]ADDRESS[-LAST]`, as on the wire; undefined if the text is a name. */
export function parseRaw(text: string): RawRange | undefined {
  const [, space = 'holding', first, last = first] =
    /^(?:(coil|discrete|input|holding):)?(\d+|0x[\da-f]+)(?:-(\d+|0x[\da-f]+))?$/i.exec(text.trim()) ?? [];
  if (first === undefined) return undefined;
  const [address, end] = [toNumber(first), toNumber(last)] as number[];
  if (end < address || end > 0xffff)
    throw new UsageError(`${quote(text)} should be wire addresses from 0 to 65535, lowest first`);
  return { space: space.toLowerCase() as BusSpace, address, count: end - address + 1 };
}

export function requireModel(model: Model | undefined, what: string): Model {
  if (model) return model;
  throw new UsageError(`${what} needs --profile; without one, give a wire address such as 110, input:0-3 or coil:5`);
}
