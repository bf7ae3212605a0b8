/** The lines that tell a user what is running, and where each setting came from. */
import { ADDRESS_SETTING, baudSetting, formatSetting, NOT_CONFIGURED } from '../core/settings.ts';
import { Loaded } from '../core/store.ts';
import { describeLine } from '../hal/linux/termios.ts';
import { abbreviate } from './abbreviate.ts';
import type { Box } from './box.ts';
import { describeChip } from './config/chip-plan.ts';
import { lineSettings } from './config/line-settings.ts';
import { plannedSettings } from './config/unit-plan.ts';
import type { Station } from './station.ts';

function source(station: Station, indexes: number[]): string {
  const { plan, unit } = station;
  const planned = plannedSettings(plan);
  const configured = indexes.some((index) => plan.configured[index] !== NOT_CONFIGURED);
  const moved = indexes.find((index) => unit.settings[index] !== planned[index]);
  if (moved === undefined) return configured ? 'from the configuration' : 'the preset';
  if (unit.device.settings[moved].cell < 0 || unit.store.loaded !== Loaded.Record) return 'from its switches';
  return configured ? 'from the store, which was changed after the configuration' : 'from the store';
}

function describeStation(station: Station): string[] {
  const { plan, unit, name } = station;
  const lines = [
    `${name}: ${plan.model.profile.title}, address ${unit.address} (${source(station, [ADDRESS_SETTING])})`,
  ];
  for (const [port, role] of plan.ports) {
    if (port.kind !== 'serial') continue;
    const settings = lineSettings(unit.settings, role);
    const line = settings.baud ? describeLine(settings) : 'turned off';
    const origin = source(station, [baudSetting(role), formatSetting(role)]);
    lines.push(`${name}: ${role ? 'secondary' : 'primary'} port ${port.name}, ${line} (${origin})`);
  }
  const simulated = station.channelSpecs.filter((_spec, index) => !station.wired.has(index)).map((spec) => spec.name);
  if (plan.store) lines.push(`${name}: settings are stored on ${describeChip(plan.store)}`);
  if (simulated.length) lines.push(`${name}: simulated channels: ${abbreviate(simulated)}`);
  return lines;
}

/** A command that reads the first unit on each port, for a new user to try. */
function pollHints(box: Box): string[] {
  return box.ports.flatMap((port) => {
    const station = box.stations.find((each) => each.plan.ports.has(port.plan));
    const row = station?.table.rows.find(
      (each) => (each.space ?? 'holding') === 'holding' && each.address >= (station.table.addressOffset ?? 0),
    );
    if (!station || !row) return [];
    const read = `-a ${station.unit.address} -0 -r ${row.address - (station.table.addressOffset ?? 0)} -1`;
    if (port.framing === 'tcp') {
      const [, host, number] = /^\[?(.*?)\]?:(\d+)$/.exec(port.address) ?? [];
      return [`try: mbpoll -m tcp -p ${number} ${read} ${host === '0.0.0.0' ? '127.0.0.1' : host}`];
    }
    if (port.framing !== 'rtu' || port.plan.kind !== 'serial' || port.plan.device === port.address) return [];
    const { baud, parity, stopBits } = lineSettings(station.unit.settings, station.plan.ports.get(port.plan) as number);
    return [`try: mbpoll -m rtu -b ${baud} -P ${parity} -s ${stopBits} ${read} ${port.address}`];
  });
}

export function startUpLines(box: Box): string[] {
  return [
    ...box.stations.flatMap(describeStation),
    box.plan.state === undefined ? 'settings are kept in memory only' : `settings are stored in ${box.plan.state}`,
    ...box.ports.map((port) => port.describe() + (port.plan.config.readOnly ? ', read-only' : '')),
    ...(box.http ? [`HTTP API on ${box.http.url}/api/units`] : []),
    ...pollHints(box),
  ];
}
