import { clamp } from '../../core/links.ts';
import type { Unit } from '../../core/unit.ts';
import type { Faults } from './faults.ts';
import { Input, type Measurements } from './measurements.ts';
import type { Memory } from './memory.ts';
import { Action, bit, R } from './points.ts';
import { ABSENT_PERCENT } from './protections.ts';

enum State {
  Standby = 1,
  Buildup = 2,
  Fail = 5,
  Alarm = 6,
  Excited = 7,
  Loaded = 8,
}

/** What a digital output can be assigned. */
enum Signal {
  Start = 1,
  FieldApplied = 2,
  Fcx = 4,
  Alarm = 8,
  Trip = 16,
}

enum Mode {
  Automatic = 0,
  OpenLoop = 1,
  FieldCurrent = 3,
}

enum Variable {
  PowerFactor = 2,
  Kvar = 3,
  OpenLoop = 7,
  FieldCurrent = 11,
}

/** The FCX modes that wait for the delay, and those that wait for load. */
const FCX_DELAYED = 1 | 4 | 32 | 64;
const FCX_LOADED = 8 | 16 | 32 | 64;
/** The Main Variable of each Regulation Mode, by the mode's bit. */
const VARIABLES = [1, 2, 3, 8, 5, 6, 9, 10];
const OUTPUT_ASSIGNMENTS = [R.DigitalOutput1, R.DigitalOutput2, R.DigitalOutput3];
const FULL_SCALE_VOLTS = 10;

/** The state readings, and the outputs that follow them. */
export class Status {
  private readonly firstOutput: number;
  private excitedAt = 0;

  constructor(
    private readonly unit: Unit,
    private readonly memory: Memory,
    private readonly measured: Measurements,
    private readonly faults: Faults,
  ) {
    this.firstOutput = unit.channels.find('do1');
  }

  get isExcited(): boolean {
    return this.unit.channels.isActive(Input.Start) && !this.hasFailed;
  }

  private get hasFailed(): boolean {
    return this.faults.took(Action.Inhibit | Action.Trip | Action.Both);
  }

  update(): void {
    const memory = this.memory;
    const faults = this.faults;
    const excited = this.isExcited;
    const builtUp = excited && this.measured.percent(R.LineVoltage, R.NominalVoltage) >= memory.setting(R.BuildUpPoint);
    const loaded = this.measured.percent(R.LineCurrent, R.NominalCurrent) > ABSENT_PERCENT;
    const running = builtUp ? (loaded ? State.Loaded : State.Excited) : excited ? State.Buildup : State.Standby;
    memory.set(R.State, this.hasFailed ? State.Fail : faults.latched ? State.Alarm : running);
    memory.set(R.OperatingStatus, faults.muted ? 3 : faults.latched ? 2 : 1);
    this.showMode();

    if (!excited) this.excitedAt = this.unit.now;
    const fcxMode = memory.setting(R.FcxMode);
    const fcxWaits =
      (fcxMode & FCX_DELAYED && this.unit.now - this.excitedAt <= 100 * memory.setting(R.FcxDelay)) ||
      (fcxMode & FCX_LOADED && !loaded);
    let signals = excited ? Signal.Start | Signal.FieldApplied | (fcxWaits ? 0 : Signal.Fcx) : 0;
    if (faults.latched && !faults.muted) signals |= Signal.Alarm;
    if (faults.isTripping) signals |= Signal.Trip;
    const values = this.unit.channels.values;
    for (let n = 0; n < 3; n++) values[this.firstOutput + n] = signals & memory.setting(OUTPUT_ASSIGNMENTS[n]) ? 1 : 0;
    const low = memory.setting(R.OutputScaleMin);
    const span = memory.setting(R.OutputScaleMax) - low;
    values[this.firstOutput + 3] = span > 0 ? FULL_SCALE_VOLTS * clamp((this.outputPercent() - low) / span, 0, 1) : 0;
  }

  private showMode(): void {
    const memory = this.memory;
    const forcedByInput = this.unit.channels.isActive(Input.MuteReset) ? memory.setting(R.ControlInput) : 0;
    const forcedOpen = this.faults.took(Action.ForceOpenLoop) || forcedByInput === 2;
    const forced = forcedOpen || this.faults.took(Action.ForceFieldCurrent) || forcedByInput === 4;
    const chosen = forcedOpen ? 2 : forced ? 1 : memory.setting(R.OperationMode);
    let modeBit = 0;
    while (memory.setting(R.RegulationMode) >> (modeBit + 1)) modeBit++;
    const variable = chosen === 2 ? Variable.OpenLoop : chosen === 1 ? Variable.FieldCurrent : VARIABLES[modeBit];
    const reading =
      variable === Variable.PowerFactor
        ? R.PowerFactor
        : variable === Variable.FieldCurrent
          ? R.FieldCurrent
          : R.LineVoltage;
    memory.setBits(R.ForceStatus, bit(3), forced);
    memory.setBits(R.Statuses, bit(7), forced);
    memory.set(R.ActualMode, chosen === 2 ? Mode.OpenLoop : chosen === 1 ? Mode.FieldCurrent : Mode.Automatic);
    memory.set(R.MainVariable, variable);
    memory.set(R.ActualVariable, variable === Variable.Kvar ? this.measured.kvar : memory.get(reading));
    memory.set(R.SettingSource, memory.setting(R.SettingMode));
    memory.set(
      R.FinalSetting,
      memory.setting(memory.setting(R.ForceChannel) ? R.SecondarySetPoint : R.PrimarySetPoint),
    );
  }

  /** The Output Parameter, in percent of its nominal value. */
  private outputPercent(): number {
    const memory = this.memory;
    const measured = this.measured;
    switch (memory.setting(R.OutputParameter)) {
      case 1:
      case 256:
      case 512:
        return memory.get(R.FinalSetting);
      case 2:
        return measured.percent(R.FieldCurrent, R.NominalFieldCurrent);
      case 4:
        return measured.percent(R.LineVoltage, R.NominalVoltage);
      case 8:
        return measured.percent(R.LineCurrent, R.NominalCurrent);
      case 16:
        return 100 * memory.get(R.PowerFactor);
      case 32:
        return (100 * measured.kva) / memory.setting(R.NominalKva);
      case 64:
        return (100 * Math.abs(measured.kvar)) / memory.setting(R.NominalKva);
      case 128:
        return measured.percent(R.LineFrequency, R.NominalFrequency);
      case 2048:
        return measured.percent(R.FieldVoltage, R.NominalFieldVoltage);
      case 4096:
        return measured.percent(R.FieldTemperature, R.MaxFieldTemperature);
      default:
        return 0;
    }
  }
}
