import type { Channels } from '../../hal/channels.ts';
import { Input, type Measurements } from './measurements.ts';
import type { Memory } from './memory.ts';
import { bit, R } from './points.ts';

/** Below this share of nominal, a current or voltage counts as absent. */
export const ABSENT_PERCENT = 5;
const SHORT_CIRCUIT_PERCENT = 50;
/** The narrower of the manual's two adjustment ranges. */
const CONTROL_RANGE_PERCENT = 20;

export interface Protection {
  event: number;
  /** Registers. A protection with no delay register has 0. */
  action: number;
  delay: number;
  /** Its bit in %R20, or 16 bits up in %R30; 0 if the manual lists none. */
  flag: number;
  isPresent(): boolean;
}

/** By event, those that any machine at rest has: too little of something, or no control. */
export const NORMAL_AT_REST =
  (1 << 1) | (1 << 3) | (1 << 5) | (1 << 7) | (1 << 8) | (1 << 9) | (1 << 11) | (1 << 16) | (1 << 17);

/** The order is part of the stored record: add new ones at the end. */
export function protections(memory: Memory, measured: Measurements, channels: Channels): Protection[] {
  const r20 = bit;
  const r30 = (n: number): number => bit(n) << 16;
  const voltage = (): number => measured.percent(R.LineVoltage, R.NominalVoltage);
  const frequency = (): number => measured.percent(R.LineFrequency, R.NominalFrequency);
  const excitation = (): number => measured.percent(R.FieldCurrent, R.NominalFieldCurrent);
  const current = (): number => measured.percent(R.LineCurrent, R.NominalCurrent);
  const power = (): number =>
    (100 * measured.kw) / (memory.setting(R.NominalKva) * memory.setting(R.NominalPowerFactor));
  const noFieldVoltage = (): boolean => measured.percent(R.FieldVoltage, R.NominalFieldVoltage) < ABSENT_PERCENT;
  const under = (value: () => number, limit: number) => (): boolean => value() < memory.setting(limit);
  const over = (value: () => number, limit: number) => (): boolean => value() > memory.setting(limit);
  const poorFactor = (leading: boolean, limit: number) => (): boolean =>
    measured.leading === leading &&
    current() >= memory.setting(R.PowerFactorReadPoint) &&
    memory.get(R.PowerFactor) < memory.setting(limit);
  const one = (event: number, action: number, delay: number, flag: number, isPresent: () => boolean): Protection => ({
    event,
    action,
    delay,
    flag,
    isPresent,
  });

  return [
    one(1, 101, 178, r20(1), under(voltage, 235)),
    one(2, 102, 179, r20(2), over(voltage, 237)),
    one(3, 103, 180, r30(4), under(frequency, 239)),
    one(4, 104, 181, r30(4), over(frequency, 241)),
    one(5, 105, 182, r20(5), under(excitation, 205)),
    one(6, 106, 183, r20(6), over(excitation, 209)),
    one(7, 107, 184, r20(7), poorFactor(true, 213)),
    one(8, 108, 185, r20(8), poorFactor(false, 217)),
    one(9, 109, 186, r20(9), under(current, 243)),
    one(10, 110, 187, r20(10), over(current, 245)),
    one(11, 111, 188, r20(11), under(power, 247)),
    one(12, 112, 189, r20(12), over(power, 249)),
    one(13, 113, 198, r20(13), () => measured.motoring),
    one(13, 116, 193, r20(16), () => current() > ABSENT_PERCENT && excitation() < ABSENT_PERCENT),
    one(14, 114, 191, r20(14), () => channels.isActive(Input.ExciterOvertemperature)),
    one(15, 115, 192, r20(15), () => channels.isActive(Input.ExternalFail)),
    one(16, 99, 200, 0, () => memory.setting(200) !== 0 && noFieldVoltage()),
    one(
      17,
      117,
      194,
      r30(1),
      () => memory.setting(R.OperationMode) === 0 && Math.abs(voltage() - 100) > CONTROL_RANGE_PERCENT,
    ),
    one(18, 118, 195, r30(2), () => memory.get(R.FieldTemperature) > memory.setting(R.MaxFieldTemperature)),
    one(19, 119, 0, 0, () => excitation() > SHORT_CIRCUIT_PERCENT && noFieldVoltage()),
  ];
}
