import type { Channels } from '../../hal/channels.ts';
import type { Memory } from './memory.ts';
import { bit, R } from './points.ts';

const FLOAT_PRECISION = 1e-6;

/** The input channels, in the table's order. */
export enum Input {
  LineVoltage,
  LineCurrent,
  LineFrequency,
  PowerFactor,
  FieldCurrent,
  FieldVoltage,
  FieldTemperature,
  ExciterOvertemperature,
  ExternalFail,
  Start,
  MuteReset,
}

/** Calibrates the inputs, and derives the three-phase powers. */
export class Measurements {
  kva = 0;
  /** Negative when leading. */
  kvar = 0;
  /** Negative when motoring. */
  kw = 0;
  leading = false;
  motoring = false;

  constructor(
    private readonly memory: Memory,
    private readonly channels: Channels,
    /** The transformers that are fitted are the presets', whatever the settings say. */
    private readonly hasPresetRatios: boolean,
  ) {}

  update(): void {
    const memory = this.memory;
    const values = this.channels.values;
    const voltage = this.calibrated(
      Input.LineVoltage,
      R.LineVoltageScale,
      R.LineVoltageZero,
      this.ratio(R.SensingInput) / this.ratio(R.SensingOutput),
    );
    const current = this.calibrated(
      Input.LineCurrent,
      R.LineCurrentScale,
      R.LineCurrentZero,
      this.ratio(R.CurrentTransformerInput) / this.ratio(R.CurrentTransformerOutput),
    );
    const factor = Math.min(1, Math.abs(values[Input.PowerFactor]) * memory.setting(R.PowerFactorCalibration));
    this.leading = values[Input.PowerFactor] < 0 !== ((memory.setting(R.MoreModes) & bit(16)) !== 0);
    this.motoring = current < 0;
    this.kva = Math.abs((Math.sqrt(3) * voltage * current) / 1000);
    this.kw = this.kva * (this.motoring ? -factor : factor);
    this.kvar = this.kva * Math.sqrt(1 - factor * factor) * (this.leading ? -1 : 1);

    memory.set(R.LineVoltage, voltage);
    memory.set(R.LineCurrent, Math.abs(current));
    memory.set(R.LineFrequency, values[Input.LineFrequency] * memory.setting(R.FrequencyCalibration));
    memory.set(R.PowerFactor, factor);
    memory.set(R.PowerFactorAngle, this.leading ? 1 : 0);
    memory.set(
      R.FieldCurrent,
      this.calibrated(Input.FieldCurrent, R.FieldCurrentScale, R.FieldCurrentZero, this.ratio(R.FieldCurrentRate)),
    );
    memory.set(
      R.FieldVoltage,
      this.calibrated(Input.FieldVoltage, R.FieldVoltageScale, R.FieldVoltageZero, this.ratio(R.FieldVoltageRate)),
    );
    memory.set(R.FieldTemperature, values[Input.FieldTemperature]);
    memory.setBits(R.Factors, bit(4), this.motoring);
    this.showPower(R.Kva, this.kva, 10);
    this.showPower(R.Kvar, this.kvar, 11);
    this.showPower(R.Kw, this.kw, 12);
  }

  /** A reading, in percent of a nominal value. */
  percent(reading: R, nominal: R): number {
    return (100 * this.memory.get(reading)) / this.memory.setting(nominal);
  }

  private ratio(point: R): number {
    return this.hasPresetRatios ? this.memory.againstPreset(point) : 1;
  }

  private calibrated(input: Input, scale: R, zero: R, ratio: number): number {
    const offset = this.memory.setting(zero);
    const value = this.channels.values[input] * ratio * this.memory.setting(scale) + offset;
    // What is left of a nulled offset is only the setting's rounding, and must not have a sign.
    return Math.abs(value) < Math.abs(offset) * FLOAT_PRECISION ? 0 : value;
  }

  private showPower(point: R, kilo: number, megaBit: number): void {
    const isMega = Math.abs(kilo) >= 1000;
    // Adding 0 turns -0, which has other bytes, into 0.
    this.memory.set(point, (isMega ? kilo / 1000 : kilo) + 0);
    this.memory.setBits(R.Factors, bit(megaBit), isMega);
  }
}
