import { setTimeout as sleep } from 'node:timers/promises';
import type { UnitPlan } from '../config/unit-plan.ts';
import { defaultSafeValue } from '../config/wiring-plan.ts';
import { type PanelView, StartCause } from '../core/behaviour.ts';
import { MAX_PDU, writeWord } from '../core/protocol.ts';
import { Registers } from '../core/registers.ts';
import { Loaded } from '../core/store.ts';
import { Unit } from '../core/unit.ts';
import type { Storage } from '../hal/storage.ts';
import { findRow, type ParameterValue, publicRows, readParameter, toEngineering, toWords } from '../maps/parameters.ts';
import { DiagnosedUnit } from '../maps/protocol/diagnostics.ts';
import { isReadOnly } from '../profiles/builders.ts';
import { placeOf } from '../profiles/pack.ts';
import type { ChannelSpec, Row, Table } from '../profiles/table.ts';
import { Failure, quote, suggest, UsageError } from '../text/errors.ts';
import { Simulation } from './simulation.ts';

const POWER_OFF_MS = 500;

/** The device is not taking writes just now. */
export class BusyError extends Failure {}

export interface FailsafeStatus {
  /** `tripped` lasts until the master is heard again. */
  state: 'off' | 'armed' | 'tripped';
  trips: number;
  /** The outputs that stay at their safe values until they are written. */
  held: string[];
}

function subscribe(hooks: (() => void)[], hook: () => void): () => void {
  hooks.push(hook);
  return () => void (hooks.includes(hook) && hooks.splice(hooks.indexOf(hook), 1));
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
  readonly simulation: Simulation;
  /** When the scan last found that a request had come; or -1. */
  polledAt = -1;
  private requestsSeen = 0;
  private wallClock = localWallClock;

  constructor(
    readonly plan: UnitPlan,
    storage: Storage,
    clock = (): number => this.unit.now,
  ) {
    this.name = plan.name;
    this.table = plan.model.table;
    this.unit = new (plan.model.isOwn ? DiagnosedUnit : Unit)(plan.model.device, storage, plan.model.functions);
    this.channelSpecs = this.table.channels ?? [];
    this.safeValues = this.channelSpecs.map(defaultSafeValue);
    for (const { settings } of plan.wires.filter((wire) => wire.settings.channel >= 0)) {
      this.unit.channels.wired[settings.channel] = 1;
      this.safeValues[settings.channel] = settings.safe ?? 0;
    }
    this.unit.failsafe.configuredMs = plan.config.failsafeMs ?? 0;
    this.unit.failsafe.fedByWritesOnly = plan.config.failsafeFedBy === 'writes';
    this.simulation = new Simulation(this.name, this.channelSpecs, this.unit.channels);
    this.unit.store.isTireless = plan.store?.type.memory?.isFram ?? false;
    this.unit.channels.recount = (_channel, done) => {
      this.simulation.scan(clock());
      done();
    };
    for (const row of this.table.rows.filter(
      (each) => each.preset && isReadOnly(each) && typeof each.channel === 'string' && !each.computed,
    )) {
      this.unit.channels.values[this.unit.channels.find(row.channel as string)] = toEngineering(
        row,
        row.preset as number,
      );
    }
    this.simulation.set(plan.config.simulate ?? {});
  }

  start(cause: StartCause, now: number, wallClock = this.wallClock): void {
    this.wallClock = wallClock;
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
    this.simulation.scan(now);
    this.unit.start(profile.behaviour?.(this.unit, options, wallClock) ?? {}, cause, now);
  }

  scan(now: number): void {
    if (this.unit.requests !== this.requestsSeen) this.polledAt = now;
    this.requestsSeen = this.unit.requests;
    this.simulation.scan(now);
    if (!this.unit.isOff) this.unit.scan(now);
  }

  /** Off, with its outputs safe, and on again from what it had stored. `isCancelled` keeps it off. */
  async powerCycle(isCancelled: () => boolean): Promise<void> {
    this.requirePower();
    await Promise.all([new Promise<void>((resolve) => this.unit.stop(resolve)), sleep(POWER_OFF_MS)]);
    if (!isCancelled()) this.start(StartCause.PowerUp, performance.now());
  }

  channelValue(index: number): number {
    const channels = this.unit.channels;
    return channels.held[index] && this.channelSpecs[index].direction === 'out'
      ? this.safeValues[index]
      : channels.values[index];
  }

  failsafe(): FailsafeStatus {
    const { failsafe, channels } = this.unit;
    return {
      state: failsafe.isTripped ? 'tripped' : failsafe.timeoutMs() ? 'armed' : 'off',
      trips: failsafe.trips,
      held: this.channelSpecs
        .filter((spec, index) => channels.held[index] && spec.direction === 'out')
        .map(({ name }) => name),
    };
  }

  /** The listener runs after the request or scan that made the change. */
  watchFailsafe(listener: (status: FailsafeStatus) => void): () => void {
    return subscribe(this.unit.failsafe.onChange, () => {
      const status = this.failsafe();
      queueMicrotask(() => listener(status));
    });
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
    return subscribe(this.unit.onOutputs, compare);
  }

  parameters(names?: string[]): Record<string, ParameterValue> {
    const rows = names?.map((name) => findRow(this.table, name)) ?? publicRows(this.table);
    return Object.fromEntries(this.readRows(rows).map((value, i) => [names?.[i] ?? rows[i].name, value]));
  }

  /** The registers as a master would read them now. */
  snapshot(): Registers {
    const copy = new Registers(this.unit.device);
    this.unit.beforeRead(0);
    copy.cells.set(this.unit.registers.cells);
    return copy;
  }

  readRows(rows: Row[]): ParameterValue[] {
    this.unit.beforeRead(0);
    return rows.map((row) => readParameter(this.table, this.unit.registers, row));
  }

  canSet(row: Row): boolean {
    const { cell, mask } = placeOf(this.unit.registers, row);
    return this.isSupplied(row) || (!isReadOnly(row) && (this.unit.registers.rule(cell).mask & mask) !== 0);
  }

  /** Writes all of the parameters as a master would, or none. Resolves when a master would have its reply. */
  async setParameters(values: Record<string, unknown>): Promise<void> {
    this.requirePower();
    const unit = this.unit;
    const registers = unit.registers;
    const writes = Object.entries(values).map(([name, value]) => {
      const row = findRow(this.table, name);
      const { cell, mask } = placeOf(registers, row);
      const isRawInput = this.isSupplied(row);
      if (!this.canSet(row)) throw new UsageError(`${row.name} is read-only`);
      if (unit.hasFailed(cell, mask)) throw new Failure(`${row.name} cannot be written: its hardware has failed`);
      return { cell, mask, isRawInput, words: toWords(this.table, row, value) };
    });
    if (writes.some((write) => !write.isRawInput) && unit.beforeWrite(false))
      throw new BusyError(`${this.name} is busy; try again`);
    for (const { cell, mask, isRawInput, words } of writes) {
      if (isRawInput && mask === 0xffff) registers.cells.set(words, cell);
      else if (isRawInput) registers.setBits(cell, mask, words[0] !== 0);
      else if (mask !== 0xffff) registers.write(cell, mask, words[0] ? mask : 0);
      else {
        const bytes = new Uint8Array(2 * words.length);
        for (const [i, word] of words.entries()) writeWord(bytes, 2 * i, word);
        registers.writeWords(cell, words.length, bytes, 0, mask);
      }
    }
    for (const { cell, words } of writes) unit.behaviour.afterWrite?.(cell, cell + words.length - 1);
    unit.applyWrites(0, -1);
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
    if (pressed.length) this.requirePower();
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

  private requirePower(): void {
    if (this.unit.isOff) throw new BusyError(`${this.name} is off`);
  }

  /** Whether a row has no source but whoever runs the bench: an input point, or a reading of a device that is only a table. */
  private isSupplied(row: Row): boolean {
    return isReadOnly(row) && ('isPoint' in row || (!this.plan.model.profile.behaviour && !row.channel));
  }
}
