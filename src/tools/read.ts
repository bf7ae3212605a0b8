import type { Model } from '../maps/model.ts';
import { fromWords, type ParameterValue, toEngineering } from '../maps/parameters.ts';
import type { Row } from '../profiles/table.ts';
import { UsageError } from '../text/errors.ts';
import type { RawRange } from './connect.ts';
import { Refusal, type RemoteUnit } from './remote-unit.ts';

export interface Readout {
  name: string;
  value: ParameterValue | null;
  /** The unit, the choice's label, or why there is no value. */
  remark: string;
}

export async function readNamed(unit: RemoteUnit, model: Model, rows: Row[]): Promise<Readout[]> {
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

export async function readRaw(unit: RemoteUnit, { space, address, count }: RawRange): Promise<Readout[]> {
  const values = await unit.read(space, address + unit.offset, count);
  const inHex = (value: number): string =>
    space === 'coil' || space === 'discrete' ? '' : `0x${value.toString(16).toUpperCase().padStart(4, '0')}`;
  return values.map((value, index) => ({ name: `${space}:${address + index}`, value, remark: inHex(value) }));
}
