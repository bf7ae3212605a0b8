export interface Log {
  /** A start-up line, or a change that needs no action. */
  info(message: string): void;
  warn(message: string): void;
}
