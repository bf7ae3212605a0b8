/** The program lines, from 0. Line n is also the 32-bit holding value at address 2n, and the cell 2n. */
export enum Setting {
  Reference,
  PresetA,
  Calibrator = 5,
  DecimalPoint,
  Operation,
  Logic,
  FrontPanelReset,
  StopHold,
  Baud,
  Id,
}

export const SETTINGS = 13;
export const PRESETS = 4;
export const LIMIT = 999999;
/** A calibrator of 1.00000. */
export const UNITY = 100000;

export enum Operation {
  Subtract,
  Add,
  Quadrature,
}

export enum Logic {
  X1,
  X2,
  X4,
}

/** Internal addresses of the stored position: whole units in two 32-bit halves, and hundred-thousandths. */
export enum Kept {
  High = 0,
  Low = 2,
  Fraction = 4,
  Doubt = 6,
}
