/** What the web panel reads. These routes are its own, and may change with it. */
import { readFile } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import type { Box } from '../box.ts';
import { packageRoot } from '../package-root.ts';
import { publicRows } from '../parameters.ts';
import { mapEntry } from '../register-map.ts';
import type { Station } from '../station.ts';
import { HttpError } from './guard.ts';
import { Monitor } from './monitor.ts';

const FILES: Record<string, string> = {
  'index.html': 'text/html',
  'main.js': 'text/javascript',
  'main.css': 'text/css',
  'icon.svg': 'image/svg+xml',
};
const MAX_ROWS_SHOWN = 200;
const POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** The page holds no data, so it needs no token. */
export async function sendPanelFile(name: string, response: ServerResponse): Promise<void> {
  if (!Object.hasOwn(FILES, name))
    throw new HttpError(404, 'there is no such page; the panel is at / and the API at /api/units');
  const body = await readFile(join(packageRoot(), 'dist', 'panel', name));
  response
    .writeHead(200, { 'Content-Type': `${FILES[name]}; charset=utf-8`, 'Content-Security-Policy': POLICY })
    .end(body);
}

function describe(box: Box, station: Station) {
  const { model, wires } = station.plan;
  return {
    name: station.name,
    title: model.profile.title,
    units: box.stations.map(({ name, plan }) => ({ name, isGateway: plan.downstream !== undefined })),
    ports: box.ports.map(({ address, framing }) => ({ address, framing })),
    channels: station.channelSpecs.map((spec, index) => ({
      ...spec,
      pin: wires.find((wire) => wire.settings.channel === index)?.label,
    })),
    rows: publicRows(model.table).map((row) => ({ ...mapEntry(model, row), editable: station.canSet(row) })),
  };
}

export type Description = ReturnType<typeof describe>;

export class PanelRoutes {
  private readonly monitor: Monitor;
  /** Tells the page when it is talking to a new process, whose tables may differ. */
  private readonly startedAt = Date.now();

  constructor(private readonly box: Box) {
    this.monitor = new Monitor(box);
  }

  answer(route: string, query: URLSearchParams): unknown {
    const station = this.box.stations.find(({ name }) => name === query.get('unit')) ?? this.box.stations[0];
    if (route === 'description') return describe(this.box, station);
    if (route === 'live') return this.live(station, query);
    throw new HttpError(404, 'there is no such route; the API is at /api/units');
  }

  live(station: Station, query: URLSearchParams) {
    const { unit, channelSpecs } = station;
    const shown = query.get('rows') || undefined;
    const rows = publicRows(station.table);
    return {
      startedAt: this.startedAt,
      name: station.name,
      address: unit.address,
      requests: unit.requests,
      exceptions: unit.exceptions,
      isOff: unit.isOff,
      heldSafe: unit.channels.heldSafe,
      storeFailed: unit.store.failed,
      values: channelSpecs.map((_spec, index) => station.channelValue(index)),
      failed: channelSpecs.filter((_spec, index) => unit.channels.failed[index]).map((spec) => spec.name),
      waves: Object.fromEntries(
        [...station.simulation.waves].map(([index, { wave }]) => [channelSpecs[index].name, wave]),
      ),
      frontPanel: unit.behaviour.panel && station.frontPanel(),
      parameters:
        shown === undefined
          ? []
          : station.readRows(shown.split(',', MAX_ROWS_SHOWN).flatMap((index) => rows[Number(index)] ?? [])),
      ports: this.box.ports.map((port) => ({ description: port.describe(), ...port.counters })),
      faults: this.box.faults.list(),
      traffic: this.monitor.collect(Number(query.get('after') ?? -1)),
    };
  }
}

export type Live = ReturnType<PanelRoutes['live']>;
