import { Space } from '../../core/device.ts';
import type { Unit } from '../../core/unit.ts';
import { Tally } from '../../hal/channels.ts';
import { Kept, LIMIT, Logic, Operation, Setting, UNITY } from './lines.ts';

const TWO_TO_32 = 0x100000000;

/** The position, exactly: whole units and hundred-thousandths are integers, so no count is ever rounded. */
export class Counter {
  private whole = 0;
  /** 0 to 99999, above `whole`. */
  private fraction = 0;
  /** The encoder's tallies, as of the last `take`. */
  private readonly seen = new Float64Array(3);
  private readonly encoder: number;
  private readonly kept: number;

  constructor(private readonly unit: Unit) {
    this.encoder = unit.channels.find('encoder');
    this.kept = unit.registers.cellAt(Space.Internal, 0);
  }

  /** Cut toward zero, and limited to six digits. */
  get position(): number {
    const cut = this.whole < 0 && this.fraction > 0 ? this.whole + 1 : this.whole;
    return Math.max(-LIMIT, Math.min(cut, LIMIT));
  }

  /** The signed counts since the last call. */
  take(): number {
    const registers = this.unit.registers;
    const operation = registers.get(2 * Setting.Operation);
    const logic = registers.get(2 * Setting.Logic);
    // Quadrature has no x1 and falls back to x2; the others have no x4 and fall back to x1.
    const a = this.edges(Tally.Count, logic === Logic.X2 ? 1 : 2);
    const b = this.edges(Tally.EdgesB, logic === Logic.X2 ? 1 : 2);
    const quadrature = this.edges(Tally.Quadrature, logic === Logic.X4 ? 1 : 2);
    return operation === Operation.Quadrature ? quadrature : operation === Operation.Add ? a + b : a - b;
  }

  add(counts: number): void {
    const calibrator = this.unit.registers.get(2 * Setting.Calibrator);
    // In two parts, so that no product outgrows the integers that a double holds.
    const high = Math.floor(counts / UNITY);
    const fraction = this.fraction + (counts - high * UNITY) * calibrator;
    const carry = Math.floor(fraction / UNITY);
    this.whole += high * calibrator + carry;
    this.fraction = fraction - carry * UNITY;
  }

  reference(): void {
    this.whole = this.unit.registers.get(2 * Setting.Reference);
    this.fraction = 0;
  }

  recall(): void {
    const registers = this.unit.registers;
    this.whole = registers.get(this.kept + Kept.High) * TWO_TO_32 + registers.get(this.kept + Kept.Low);
    this.fraction = registers.get(this.kept + Kept.Fraction);
    this.take();
  }

  /** Puts the position where the next save will find it. */
  keep(): void {
    const registers = this.unit.registers;
    const high = Math.floor(this.whole / TWO_TO_32);
    registers.set(this.kept + Kept.High, high);
    registers.set(this.kept + Kept.Low, this.whole - high * TWO_TO_32);
    registers.set(this.kept + Kept.Fraction, this.fraction);
  }

  /** Dividing the running total, not the difference, keeps an odd edge for next time. */
  private edges(tally: Tally, perCount: number): number {
    const total = this.unit.channels.tally(this.encoder, tally);
    const counts = Math.floor(total / perCount) - Math.floor(this.seen[tally] / perCount);
    this.seen[tally] = total;
    return counts;
  }
}
