/** The manual's parameter addresses (section 5.6), which are also the wire's. */
export enum Parameter {
  /** Ports 1, 3 and 5, then 2, 4 and 6. */
  Ports = 1,
  Duty = 11,
  Address = 100,
  Watchdog = 101,
  CommandWord = 102,
  Identifier = 122,
}

export const MODULES = 3;
export const OUTPUTS = 48;
export const MAX_DUTY = 255;
/** Command word bits. */
export const POSITIVE_LOGIC = 0;
export const TPO_FITTED = 8;
export const PORTS_ARE_OUTPUTS = 11;
