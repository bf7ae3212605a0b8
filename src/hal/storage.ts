/** Two slots, 0 and 1, that outlive a power cut. A write may be torn; it must not harm the other slot. */
export interface Storage {
  /** The most that a slot holds, if that is little. */
  readonly capacity?: number;
  /** Only called at start. Undefined if the slot was never written. */
  read(slot: number): Uint8Array | undefined;
  /** Calls back once the bytes would survive a power cut, or cannot be written. One write at a time. */
  write(slot: number, bytes: Uint8Array, done: (written: boolean) => void): void;
  /** A slot is damaged: report it, and keep its bytes if there is anywhere to. */
  setAside(slot: number, bytes: Uint8Array): void;
  /** Keeps a copy of a whole record that is about to be replaced. Returns where, or nothing if it cannot. */
  keep(bytes: Uint8Array): string;
}
