import { setTimeout as sleep } from 'node:timers/promises';
import { modelFrom } from '../cli/describe.ts';
import { print, printError, printJson, printTable } from '../cli/output.ts';
import type { Model } from '../maps/model.ts';
import { findRow, fromWords, type ParameterValue, publicRows, toEngineering } from '../maps/parameters.ts';
import type { Row } from '../profiles/table.ts';
import { Failure, messageOf, UsageError } from '../text/errors.ts';
import { type DeviceFlags, parseRaw, type RawRange, requireModel, withDevice } from './connect.ts';
import { Refusal, type RemoteUnit } from './remote-unit.ts';

const WATCH_MS = 1000;

interface Reading {
  name: string;
  value: ParameterValue | null;
  /** The unit, the choice's label, or why there is no value. */
  remark: string;
}

async function readNamed(unit: RemoteUnit, model: Model, rows: Row[]): Promise<Reading[]> {
  await unit.findOffset();
  const reachable = rows.filter((row) => row.address >= unit.offset);
  if (reachable.length === 0)
    throw new UsageError(`${rows[0].name} has no wire address in the device's present addressing mode`);
  const results = await unit.readRows(reachable);
  return reachable.map((row) => {
    const words = results.get(row) as number[] | Refusal;
    if (words instanceof Refusal) return { name: row.name, value: null, remark: words.message };
    const value = fromWords(model.table, row, words);
    const label = Object.entries(row.choices ?? {}).find(([raw]) => toEngineering(row, Number(raw)) === value)?.[1];
    return { name: row.name, value, remark: label ?? row.unit ?? '' };
  });
}

async function readRaw(unit: RemoteUnit, { space, address, count }: RawRange): Promise<Reading[]> {
  const values = await unit.read(space, address + unit.offset, count);
  const inHex = (value: number): string =>
    space === 'coil' || space === 'discrete' ? '' : `0x${value.toString(16).toUpperCase().padStart(4, '0')}`;
  return values.map((value, index) => ({ name: `${space}:${address + index}`, value, remark: inHex(value) }));
}

function asObject(readings: Reading[]): Record<string, unknown> {
  return Object.fromEntries(readings.map(({ name, value }) => [name, value]));
}

async function watch(poll: () => Promise<Reading[]>, intervalMs: number, json: boolean | undefined): Promise<void> {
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
  const model = flags.profile === undefined ? undefined : await modelFrom(flags.profile, flags.option);
  const raw = targets.flatMap((target) => parseRaw(target) ?? []);
  const named = targets
    .filter((target) => !parseRaw(target))
    .map((name) => findRow(requireModel(model, 'reading by name').table, name));
  const rows = flags.all ? publicRows(requireModel(model, '--all').table) : named;

  await withDevice(model, flags, async (unit) => {
    const poll = async (): Promise<Reading[]> => {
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
