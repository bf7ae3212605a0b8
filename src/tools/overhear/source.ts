import { crc16 } from '../../core/bulk.ts';
import { VIRTUAL } from '../../hal/linux/serial-device.ts';
import type { LineSettings } from '../../hal/linux/termios.ts';
import { UsageError } from '../../text/errors.ts';
import type { Log } from '../../text/log.ts';
import type { LineFlags } from '../connect.ts';
import { portConfig, serialPlan } from '../connect.ts';
import { candidateLines } from '../line-search.ts';
import { overhearLine } from './live.ts';
import { readPackets, UPPER_PDU, unwrapPdu } from './pcap.ts';
import type { Audience, Medium } from './talk.ts';
import { Pairing } from './talk.ts';
import { TcpTalks } from './tcp-talks.ts';

export interface SourceFlags extends Omit<LineFlags, 'baud'> {
  serial?: string;
  from?: string;
  server?: string;
  baud?: number | 'auto';
}

function readCapture(path: string, flags: SourceFlags & LineFlags, audience: Audience, log: Log): Medium {
  const pairing = new Pairing(audience);
  const tcp = new TcpTalks(audience, flags.server);
  let damagedFrames = 0;
  for (const packet of readPackets(path)) {
    if (packet.linkType !== UPPER_PDU) {
      tcp.packet(packet);
      continue;
    }
    const { dissector, bytes } = unwrapPdu(packet.bytes);
    const isFrame = dissector === 'mbrtu' && bytes.length >= 4 && crc16(bytes, 0, bytes.length) === 0;
    if (isFrame) pairing.frame(packet.at, Uint8Array.from(bytes.subarray(0, -2)));
    else pairing.noise(packet.at, bytes);
    if (!isFrame && bytes.length > 1) damagedFrames++;
  }
  tcp.finish();
  if (tcp.otherServers.size) log.warn(`${path} also has ${[...tcp.otherServers].join(', ')}; --server chooses one`);
  const advice = `${path} has neither Modbus TCP nor what "iobox listen --pcap" writes.`;
  return { port: tcp.server ? { tcp: 5020 } : portConfig(VIRTUAL, flags), damagedFrames, advice };
}

/** Plays a capture to its end; or listens to a line, from `onReady` until what that returns is settled. */
export async function overhear(
  flags: SourceFlags,
  usual: LineSettings,
  audience: Audience,
  log: Log,
  onReady: (where: string) => Promise<void>,
): Promise<Medium> {
  const { serial, from } = flags;
  const line = { ...flags, baud: flags.baud === 'auto' ? undefined : flags.baud };
  if ((serial === undefined) === (from === undefined))
    throw new UsageError('say what to hear, with either --serial PATH or --from CAPTURE');
  if (from !== undefined) return readCapture(from, line, audience, log);
  const plan = serialPlan(serial as string, line);
  if (plan.device === VIRTUAL) throw new UsageError('a virtual port has nobody to overhear; give a serial port');
  const { baud = usual.baud, parity = usual.parity, stopBits = usual.stopBits, dataBits = usual.dataBits } = line;
  const candidates = flags.baud === 'auto' ? candidateLines(line) : [{ baud, parity, stopBits, dataBits }];
  const live = await overhearLine(plan, candidates, audience, log);
  await onReady(plan.device);
  return live.close();
}
