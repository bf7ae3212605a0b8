export interface Section {
  name: string;
  checks: number;
  failures: string[];
}

export interface Report {
  passed: boolean;
  sections: Section[];
  /** What to look at, if it failed. */
  advice?: string;
  crcErrors?: number;
  /** From the end of a request to the start of its reply. */
  turnaroundMs?: { min: number; median: number; p99: number; max: number };
}

/** Hears of each section as it starts, with no result, and as it ends. */
export type Progress = (name: string, result?: Section) => void;
