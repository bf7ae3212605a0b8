import type { Box } from '../box/box.ts';

export interface Call {
  box: Box;
  query: URLSearchParams;
  /** The request's JSON. */
  body(): Promise<unknown>;
}

export type Handlers<T> = Partial<Record<string, (call: Call, subject: T) => unknown>>;
