import type { PanelView, StartCause } from '../core/behaviour.ts';
import { MAX_PDU, writeWord } from '../core/protocol.ts';
import { Loaded } from '../core/store.ts';
import { Unit } from '../core/unit.ts';
import { SimulatedInputs } from '../hal/sim/inputs.ts';
import type { Storage } from '../hal/storage.ts';
import { isReadOnly } from '../profiles/builders.ts';
import { placeOf } from '../profiles/pack.ts';
import type { ChannelSpec, Table } from '../profiles/table.ts';
import type { UnitPlan } from './config/unit-plan.ts';
import { defaultSafeValue } from './config/wiring-plan.ts';
import { Failure, quote, suggest, UsageError } from './errors.ts';
import { findRow, type ParameterValue, publicRows, readParameter, toWords } from './parameters.ts';

const MAX_PULSES = 2 ** 40;
const MAX_INPUT = 1e12;

/** The device is not taking writes just now. */
export class BusyError extends Failure {}

export interface Pulses {
  channel: string;
  count?: number;
  a?: number;
  b?: number;
  cycles?: number;
}

function localWallClock(): number {
  const now = new Date();
  return now.getTime() - now.getTimezoneOffset() * 60000;
}

/** A running unit as people and programs see it: channels and parameters by name. */
export class Station {
  readonly name: string;
  readonly table: Table;
  readonly unit: Unit;
  readonly channelSpecs: ChannelSpec[];
  /** What each output is given when it is held safe. */
  readonly safeValues: number[];
  private readonly simulated: SimulatedInputs;

  constructor(
    readonly plan: UnitPlan,
    storage: Storage,
  ) {
    this.name = plan.name;
    this.table = plan.model.table;
    this.unit = new Unit(plan.model.device, storage);
    this.channelSpecs = this.table.channels ?? [];
    this.safeValues = this.channelSpecs.map(defaultSafeValue);
    for (const { settings } of plan.wires.filter((wire) => wire.settings.channel >= 0)) {
      this.unit.channels.wired[settings.channel] = 1;
      this.safeValues[settings.channel] = settings.safe ?? 0;
    }
    this.unit.failsafeMs = plan.config.failsafeMs ?? 0;
    this.simulated = new SimulatedInputs(this.unit.channels);
  }

  start(cause: StartCause, now: number, wallClock: () => number = localWallClock): void {
    const { profile, options } = this.plan.model;
    this.unit.load(this.plan.configured);
    if (this.unit.store.loaded === Loaded.Newer) {
      throw new Failure(
        `${this.name}: its stored settings are from a later release of iobox; upgrade, or use another --state`,
      );
    }
    if (this.unit.store.loaded === Loaded.Foreign) {
      throw new Failure(
        `${this.name}: its store holds the settings of another profile; move them, or use another store`,
      );
    }
    this.unit.start(profile.behaviour?.(this.unit, options, wallClock) ?? {}, cause, now);
    this.simulated.scan(now);
  }

  scan(now: number): void {
    this.simulated.scan(now);
    this.unit.scan(now);
  }

  channelValue(index: number): number {
    const channels = this.unit.channels;
    return channels.heldSafe && this.channelSpecs[index].direction === 'out'
      ? this.safeValues[index]
      : channels.values[index];
  }

  channels(): Record<string, number> {
    return Object.fromEntries(this.channelSpecs.map((spec, index) => [spec.name, this.channelValue(index)]));
  }

  /** The listener runs after the request or scan that made the change, so it may call back in. */
  watchOutputs(listener: (channel: string, value: number) => void): () => void {
    const last = this.channelSpecs.map((_spec, index) => this.channelValue(index));
    const compare = (): void =>
      this.channelSpecs.forEach((spec, index) => {
        const value = this.channelValue(index);
        if (spec.direction === 'out' && !Object.is(value, last[index]))
          queueMicrotask(() => listener(spec.name, value));
        last[index] = value;
      });
    const hooks = this.unit.onOutputs;
    hooks.push(compare);
    return () => void (hooks.includes(compare) && hooks.splice(hooks.indexOf(compare), 1));
  }

  /** Sets all of the inputs, or none. The device sees them at its next scan. */
  setInputs(values: Record<string, unknown>): void {
    const checked = Object.entries(values).map(([name, given]) => {
      const index = this.simulatedInput(name);
      const { kind, max } = this.channelSpecs[index];
      const value = typeof given === 'boolean' ? Number(given) : given;
      if (kind === 'encoder') throw new UsageError(`${name} has no level to set; send it pulses`);
      if (typeof value !== 'number' || !(Math.abs(value) <= MAX_INPUT))
        throw new UsageError(`${name} takes a number, not ${quote(given)}`);
      if (kind === 'digital' && value !== 0 && value !== 1) throw new UsageError(`${name} takes 0 or 1, not ${value}`);
      if (kind === 'pulses' && value < 0)
        throw new UsageError(`${name} takes a frequency of 0 to ${max} Hz, not ${value}`);
      return { index, kind, value };
    });
    for (const { index, kind, value } of checked) {
      if (kind === 'digital') this.unit.channels.setDigital(index, value === 1);
      else if (kind === 'pulses') this.simulated.setFrequency(index, value);
      else this.unit.channels.values[index] = value;
    }
  }

  pulse(pulses: Pulses): void {
    const { channel, ...counts } = pulses;
    if (typeof channel !== 'string') throw new UsageError('say which input, as in {"channel": "freq1", "count": 5}');
    const index = this.simulatedInput(channel);
    const kind = this.channelSpecs[index].kind;
    if (kind === 'analog') throw new UsageError(`${channel} is an analog input, and counts nothing`);
    const keys = kind === 'encoder' ? ['a', 'b', 'cycles'] : ['count'];
    if (Object.keys(counts).length === 0) throw new UsageError(`say how many pulses, with ${keys.join(' or ')}`);
    for (const [key, count] of Object.entries(counts)) {
      if (!keys.includes(key)) throw new UsageError(`${channel} takes ${keys.join(' or ')}, not ${quote(key)}`);
      const least = key === 'cycles' ? -MAX_PULSES : 0;
      if (!Number.isInteger(count) || count < least || count > MAX_PULSES) {
        throw new UsageError(`${key} should be a whole number from ${least} to ${MAX_PULSES}, not ${quote(count)}`);
      }
    }
    this.simulated.pulse(index, counts.count ?? 0);
    this.simulated.pulseEncoder(index, counts.a ?? 0, counts.b ?? 0);
    this.simulated.turnEncoder(index, counts.cycles ?? 0);
  }

  parameters(names?: string[]): Record<string, ParameterValue> {
    const rows = names?.map((name) => findRow(this.table, name)) ?? publicRows(this.table);
    this.unit.beforeRead(0);
    return Object.fromEntries(
      rows.map((row, i) => [names?.[i] ?? row.name, readParameter(this.table, this.unit.registers, row)]),
    );
  }

  /** Writes all of the parameters as a master would, or none. Resolves when a master would have its reply. */
  async setParameters(values: Record<string, unknown>): Promise<void> {
    const unit = this.unit;
    const registers = unit.registers;
    const writes = Object.entries(values).map(([name, value]) => {
      const row = findRow(this.table, name);
      const { cell, mask } = placeOf(registers, row);
      // Input points that no row describes have no other source, so a test bench supplies them.
      const isRawInput = isReadOnly(row) && !this.table.rows.includes(row);
      if (!isRawInput && (isReadOnly(row) || !(registers.rule(cell).mask & mask)))
        throw new UsageError(`${row.name} is read-only`);
      if (unit.hasFailed(cell, mask)) throw new Failure(`${row.name} cannot be written: its hardware has failed`);
      return { cell, mask, isRawInput, words: toWords(this.table, row, value) };
    });
    if (writes.some((write) => !write.isRawInput) && unit.beforeWrite())
      throw new BusyError(`${this.name} is busy; try again`);
    for (const { cell, mask, isRawInput, words } of writes) {
      if (isRawInput && mask === 0xffff) registers.cells[cell] = words[0];
      else if (isRawInput) registers.setBits(cell, mask, words[0] !== 0);
      else if (mask !== 0xffff) registers.write(cell, mask, words[0] ? mask : 0);
      else {
        const bytes = new Uint8Array(2 * words.length);
        for (const [i, word] of words.entries()) writeWord(bytes, 2 * i, word);
        registers.writeWords(cell, words.length, bytes, 0);
      }
    }
    for (const { cell, words } of writes) unit.afterWrite(cell, cell + words.length - 1);
    if (unit.owesSave() && !(await new Promise((resolve) => unit.commit(resolve)))) {
      throw new Failure(`${this.name} could not store the change, and has undone it; the log says why`);
    }
  }

  /** The device's own display, after these keys have been pressed in turn. */
  frontPanel(keys: unknown[] = []): PanelView & { keys: Record<string, string> } {
    const panel = this.unit.behaviour.panel;
    if (!panel) throw new UsageError(`${this.name} has no front panel`);
    const names = Object.keys(panel.keys);
    const pressed = keys.map((given) => {
      const key = names.find((name) => [name, panel.keys[name].toLowerCase()].includes(String(given).toLowerCase()));
      if (!key) throw new UsageError(`there is no key ${quote(given)}. ${suggest(String(given), names)}`);
      return key;
    });
    for (const key of pressed) panel.press(key);
    return { ...panel.view(), keys: panel.keys };
  }

  async sendUnsolicited(pdu: ArrayLike<number>): Promise<void> {
    const bytes = Array.from(pdu);
    if (!this.table.sendsUnsolicited)
      throw new UsageError(`a ${this.plan.model.profile.name} never speaks unless it is asked`);
    if (bytes.length < 1 || bytes.length > MAX_PDU || bytes.some((byte) => byte !== (byte & 0xff))) {
      throw new UsageError(`give 1 to ${MAX_PDU} bytes, starting with the function code`);
    }
    if (!(await new Promise((resolve) => this.unit.announce(bytes, resolve)))) {
      throw new Failure(`${this.name} could not send: it has no open serial port, or the line was never quiet`);
    }
  }

  simulatedInput(name: string): number {
    const index = this.channelSpecs.findIndex((spec) => spec.name.toLowerCase() === name.toLowerCase());
    if (index < 0) {
      const names = this.channelSpecs.map((spec) => spec.name);
      throw new UsageError(`${this.name} has no channel ${quote(name)}. ${suggest(name, names)}`);
    }
    if (this.channelSpecs[index].direction === 'out')
      throw new UsageError(`${name} is an output; write the parameter that drives it`);
    if (this.unit.channels.wired[index])
      throw new UsageError(`${name} is wired to hardware, so it cannot be simulated`);
    return index;
  }
}
