/** What tells one RMC module from another. */
export interface RmcModel {
  id: number;
  inputBits: number;
  outputBits: number;
}

export const OUTPUT_REGISTERS = 16;
export const INPUT_REGISTERS = 8;
/** In the order of function 17's codes. */
export const BAUDS = [115200, 57600, 19200, 9600];
