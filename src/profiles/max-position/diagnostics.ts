/** Tests T0 to T8, on program lines 14 to 22. */
import { crc16 } from '../../core/bulk.ts';
import { EXCEPTION_FLAG, Exception, FunctionCode } from '../../core/protocol.ts';
import type { Unit } from '../../core/unit.ts';
import { Tally } from '../../hal/channels.ts';
import { SETTINGS } from './lines.ts';

export enum Test {
  Keyboard,
  Memory,
  Inputs,
  Outputs,
  Display,
  Program,
  Version,
  Serial,
  Factory,
}
export const TESTS = 9;

const KEY_NAMES: Record<string, string> = {
  up: 'UP KEY',
  down: 'DOWN KEY',
  right: 'RIGHTKEY',
  reset: 'RESETKEY',
  run: 'RUN KEY',
};
/** An exception reply: if the line is live after all, no slave acts on it. */
const LOOPBACK = [FunctionCode.Diagnostics | EXCEPTION_FLAG, Exception.IllegalFunction];
const EDGE_SHOWN_MS = 500;

/** Stands for the program memory: the part of the firmware that is data, and so can be summed. */
export function tableChecksum(unit: Unit): number {
  const presets = new Uint8Array(unit.device.presets.buffer);
  return crc16(presets, 0, presets.length);
}

/** One test, from its start until KEY is pressed. */
export class Diagnostic {
  /** A bit for each output that T3 has turned on. */
  outputs = 0;
  private result: string;
  private selected = 0;
  private readonly edges = [0, 0];
  private readonly edgeAt = [-Infinity, -Infinity];

  constructor(
    readonly test: Test,
    private readonly unit: Unit,
    checksumAtStart: number,
    change: (setting: number, value: number) => void,
  ) {
    const verdict = (passed: boolean): void => {
      this.result = passed ? 'PASS' : 'FAIL';
    };
    this.result = test === Test.Display ? '*.*.*.*.*.*.*.*.' : test === Test.Version ? 'VER 1' : `T${test} RUN`;
    this.watchEncoder();
    this.edgeAt.fill(-Infinity);
    if (test === Test.Program) verdict(tableChecksum(unit) === checksumAtStart);
    if (test === Test.Serial) unit.announce(LOOPBACK, (_sent, heardBack) => verdict(heardBack));
    if (test === Test.Memory) unit.store.rewrite(verdict);
    const presets = unit.device.presets;
    for (let setting = 0; test === Test.Factory && setting < SETTINGS; setting++) {
      change(setting, (presets[2 * setting] << 16) | presets[2 * setting + 1]);
    }
  }

  text(): string {
    if (this.test === Test.Outputs) return `OUTTST ${this.selected + 1}`;
    if (this.test !== Test.Inputs) return this.result;
    this.watchEncoder();
    const channels = this.unit.channels;
    let text = 'IN';
    for (let wire = 0; wire < 2; wire++) text += this.unit.now - this.edgeAt[wire] < EDGE_SHOWN_MS ? 'AB'[wire] : ' ';
    for (let input = 0; input < 4; input++)
      text += channels.isActive(channels.find('stop-hold') + input) ? input + 1 : ' ';
    return text;
  }

  press(key: string): void {
    if (this.test === Test.Keyboard) this.result = KEY_NAMES[key];
    if (this.test !== Test.Outputs) return;
    if (key === 'up' || key === 'down') this.selected = (this.selected + (key === 'up' ? 1 : 7)) % 8;
    if (key === 'right') this.outputs |= 1 << this.selected;
    if (key === 'reset') this.outputs &= ~(1 << this.selected);
  }

  private watchEncoder(): void {
    const channels = this.unit.channels;
    for (let wire = 0; wire < 2; wire++) {
      const edges = channels.tally(channels.find('encoder'), wire ? Tally.EdgesB : Tally.Count);
      if (edges !== this.edges[wire]) this.edgeAt[wire] = this.unit.now;
      this.edges[wire] = edges;
    }
  }
}
