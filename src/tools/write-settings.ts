import { setTimeout as sleep } from 'node:timers/promises';
import { BROADCAST } from '../core/protocol.ts';
import { Registers } from '../core/registers.ts';
import { parityOf, stopBitsOf } from '../maps/formats.ts';
import type { Model } from '../maps/model.ts';
import { fromWords, type ParameterValue } from '../maps/parameters.ts';
import { rowWidth } from '../profiles/builders.ts';
import { placeOf } from '../profiles/pack.ts';
import type { Row } from '../profiles/table.ts';
import { Failure, messageOf } from '../text/errors.ts';
import { Refusal, type RemoteUnit } from './remote-unit.ts';

/** Time for a device to finish its reply and change its line. */
const LINE_CHANGE_MS = 100;

export interface Change {
  row: Row;
  words: number[];
}

export interface Outcome {
  name: string;
  value: ParameterValue;
  result: 'written' | 'unchanged' | 'would write' | 'failed';
  error?: string;
}

/** Writes rows to a device, checks that they took, and keeps up with it when they move its address or line. */
export class SettingsWriter {
  private readonly registers: Registers;

  constructor(
    private readonly unit: RemoteUnit,
    private readonly model: Model,
  ) {
    this.registers = new Registers(model.device);
  }

  /** Settings first, then outputs and commands, and last what could cut the connection. */
  static order(changes: Change[]): Change[] {
    const rank = ({ row }: Change): number => [undefined, 'output', 'command', 'communication'].indexOf(row.role);
    return changes.toSorted((a, b) => rank(a) - rank(b));
  }

  /** With `onlyIfDifferent`, a value that the device already has is not written, which spares its EEPROM. */
  async write({ row, words }: Change, onlyIfDifferent: boolean, dryRun: boolean): Promise<Outcome> {
    const value = row.bit === undefined ? fromWords(this.model.table, row, words) : words[0];
    const outcome = (result: Outcome['result'], error?: string): Outcome => ({ name: row.name, value, result, error });
    try {
      if (onlyIfDifferent && this.matches(row, words, await this.unit.readWords(row))) return outcome('unchanged');
      if (dryRun) return outcome('would write');
      await this.unit.writeRow(row, words);
      if (row.role === 'command' || this.unit.address === BROADCAST) return outcome('written');
      if (row.role === 'communication') await this.follow(row, words.at(-1) as number);
      const found = await this.unit.readWords(row);
      return this.matches(row, words, found)
        ? outcome('written')
        : outcome('failed', `it reads back as ${fromWords(this.model.table, row, found)}`);
    } catch (error) {
      if (error instanceof Refusal) return outcome('failed', error.message);
      throw new Failure(`while writing ${row.name}: ${messageOf(error)}`);
    }
  }

  private matches(row: Row, wanted: number[], found: number[]): boolean {
    if (row.bit !== undefined) return ((found[0] >> row.bit) & 1) === wanted[0];
    const { cell, mask } = placeOf(this.registers, row);
    const writable = mask === 0xffff ? this.registers.rule(cell).mask : 1;
    return wanted.every((word, index) => (word & writable) === (found[index] & writable));
  }

  private async follow(row: Row, code: number): Promise<void> {
    const { table } = this.model;
    const link = this.unit.client.port?.link;
    const register = row.address + rowWidth(row) - 1;
    const port = table.ports.find((each) => each.baudRegister === register || each.formatRegister === register);
    if (table.settingsNeedRestart) return;
    if (register === table.address.register) this.unit.address = code;
    if (port && link) {
      await sleep(LINE_CHANGE_MS);
      // If it still answers, the change was to its other port.
      const stillAnswers = await this.unit.readWords(row).then(
        () => true,
        () => false,
      );
      const format = port.formats[code];
      const changes =
        register === port.baudRegister
          ? { baud: port.bauds[code] }
          : { parity: parityOf(format), stopBits: stopBitsOf(format) };
      if (!stillAnswers) link.configure({ ...link.settings, ...changes });
    }
    await this.unit.findOffset();
  }
}
