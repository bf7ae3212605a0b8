/** What a `Line` needs of a serial port. The port, in turn, calls the line's `receive`, and `poll` at its deadline. */
export interface SerialDriver {
  /** The bytes are only good during the call. */
  write(bytes: Uint8Array, start: number, end: number): void;
  /** The line's deadline has changed outside a call from the driver. */
  wake(): void;
}
