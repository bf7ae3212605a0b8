import type { Storage } from '../hal/storage.ts';
import { Flag } from './device.ts';
import { applyRecord, encodeRecord, inspectRecord, recordSequence, Verdict } from './record.ts';
import type { Registers } from './registers.ts';

export enum Loaded {
  Nothing,
  Record,
  /** There was a record, and no copy of it is whole. */
  Lost,
  /** The record is not this release's to read or replace. */
  Newer,
  Foreign,
}

type Done = (saved: boolean) => void;

/** Keeps a unit's stored cells in two slots. A write goes to the older one, so the newer survives a power cut. */
export class Store {
  loaded = Loaded.Nothing;
  /** The last write failed. */
  failed = false;
  /** The cells as the medium has them. */
  private readonly saved: Uint16Array;
  /** Whether `saved` is known to be on the medium. */
  private trusted = false;
  private sequence = 0;
  private nextSlot = 0;
  private writing = false;
  private queued: Uint16Array | undefined;
  private waiting: Done[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly registers: Registers,
  ) {
    this.saved = new Uint16Array(registers.cells.length);
  }

  load(): void {
    let newest: Uint8Array | undefined;
    let damaged = false;
    this.failed = false;
    for (let slot = 0; slot < 2; slot++) {
      const bytes = this.storage.read(slot);
      if (!bytes) continue;
      const verdict = inspectRecord(bytes, this.registers.device.name);
      if (verdict === Verdict.Damaged) {
        damaged = true;
        this.storage.setAside(slot, bytes);
      } else if (verdict !== Verdict.Whole) {
        this.loaded = verdict === Verdict.Newer ? Loaded.Newer : Loaded.Foreign;
        return;
      } else if (!newest || recordSequence(bytes) > this.sequence) {
        newest = bytes;
        this.sequence = recordSequence(bytes);
        this.nextSlot = 1 - slot;
      }
    }
    if (newest) applyRecord(newest, this.registers);
    this.loaded = newest ? Loaded.Record : damaged ? Loaded.Lost : Loaded.Nothing;
    this.trusted = this.loaded === Loaded.Record;
    this.saved.set(this.registers.cells);
  }

  /** Makes the cells as they are now what `revert` returns to, although the medium does not have them. */
  rebase(): void {
    this.saved.set(this.registers.cells);
    this.trusted = false;
  }

  revert(): void {
    this.registers.restore(this.saved, Flag.Stored);
  }

  /** Stores the cells as they are at this moment. Saves asked for during a write are merged into the next. */
  save(done: Done): void {
    if (this.loaded >= Loaded.Newer) {
      done(false);
      return;
    }
    this.queued = this.queued || new Uint16Array(this.saved.length);
    this.queued.set(this.registers.cells);
    this.waiting.push(done);
    this.writeQueued();
  }

  /** Saves even if nothing has changed, to prove the medium. */
  rewrite(done: Done): void {
    this.trusted = false;
    this.save(done);
  }

  /** Calls back once no write is under way. */
  settle(done: () => void): void {
    if (this.writing) this.waiting.push(() => this.settle(done));
    else done();
  }

  /** Whether saving now would write nothing. */
  isCurrent(): boolean {
    return !this.writing && this.holds(this.registers.cells);
  }

  private holds(image: Uint16Array): boolean {
    for (let cell = 0; cell < image.length; cell++) {
      if (image[cell] !== this.saved[cell] && this.registers.rule(cell).flags & Flag.Stored) return false;
    }
    return this.trusted;
  }

  private writeQueued(): void {
    if (this.writing) return;
    const image = this.queued;
    const waiting = this.waiting;
    this.queued = undefined;
    this.waiting = [];
    if (!image || this.holds(image)) {
      for (const done of waiting) done(true);
      return;
    }
    this.writing = true;
    this.storage.write(this.nextSlot, encodeRecord(this.registers, image, this.sequence + 1), (written) => {
      this.writing = false;
      this.failed = !written;
      // A failed write may still have reached the slot, so the next save must replace it even if nothing changed.
      this.trusted = written;
      let finished = waiting;
      if (written) {
        this.saved.set(image);
        this.sequence++;
        this.nextSlot = 1 - this.nextSlot;
      } else {
        // The queued image holds the failed changes too, which the unit may now undo.
        finished = waiting.concat(this.waiting);
        this.waiting = [];
        this.queued = undefined;
      }
      this.writeQueued();
      for (const done of finished) done(written);
    });
  }
}
