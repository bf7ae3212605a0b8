import { setTimeout as sleep } from 'node:timers/promises';
import { findRow, publicRows } from '../maps/parameters.ts';
import { Failure, messageOf, UsageError } from '../text/errors.ts';
import type { DeviceFlags } from '../tools/connect.ts';
import { parseRaw, requireModel, withDevice } from '../tools/connect.ts';
import type { Readout } from '../tools/read.ts';
import { readNamed, readRaw } from '../tools/read.ts';
import { modelFrom } from './describe.ts';
import { errorLog, print, printError, printJson, printTable } from './output.ts';

const WATCH_MS = 1000;

function asObject(readings: Readout[]): Record<string, unknown> {
  return Object.fromEntries(readings.map(({ name, value }) => [name, value]));
}

async function watch(poll: () => Promise<Readout[]>, intervalMs: number, json: boolean | undefined): Promise<void> {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  process.stdout.once('error', () => stop.abort());
  while (!stop.signal.aborted) {
    const pause = sleep(intervalMs, undefined, stop).catch(() => {});
    try {
      const readings = await poll();
      const text = readings.map(({ name, value, remark }) => `${name} = ${value ?? '?'} ${remark}`.trim()).join('   ');
      if (json) printJson(asObject(readings), 0);
      else print(`${new Date().toTimeString().slice(0, 8)}  ${text}`);
    } catch (error) {
      if (!(error instanceof Failure) || error instanceof UsageError) throw error;
      printError(messageOf(error));
    }
    await pause;
  }
}

export async function read(
  targets: string[],
  flags: DeviceFlags & { all?: boolean; watch?: true | number },
): Promise<void> {
  if (targets.length === 0 && !flags.all)
    throw new UsageError("say what to read: parameters' names, wire addresses, or --all");
  const model =
    flags.profile === undefined ? undefined : await modelFrom(flags.profile, flags.option, flags.addressList);
  const raw = targets.flatMap((target) => parseRaw(target) ?? []);
  const named = targets
    .filter((target) => !parseRaw(target))
    .map((name) => findRow(requireModel(model, 'reading by name').table, name));
  const rows = flags.all ? publicRows(requireModel(model, '--all').table) : named;

  await withDevice(model, flags, errorLog, async (unit) => {
    const poll = async (): Promise<Readout[]> => {
      let readings = model && rows.length ? await readNamed(unit, model, rows) : [];
      for (const range of raw) readings = readings.concat(await readRaw(unit, range));
      return readings;
    };
    if (flags.watch) return watch(poll, flags.watch === true ? WATCH_MS : flags.watch, flags.json);
    const readings = await poll();
    if (flags.json) printJson(asObject(readings));
    else printTable(readings.map(({ name, value, remark }) => [name, String(value ?? '?'), remark]));
    const refused = readings.filter(({ value }) => value === null);
    if (refused.length)
      throw new Failure(`${refused.length} could not be read; for ${refused[0].name}, ${refused[0].remark}`);
  });
}
