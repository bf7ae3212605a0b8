import { Exception } from '../core/protocol.ts';
import { MAX_ROWS } from '../maps/lists/source.ts';
import type { Talk } from './overhear/talk.ts';
import { isRefusal } from './overhear/talk.ts';
import type { BusSpace, Span } from './requests.ts';
import { holdsBits, pdu, READ_FUNCTIONS } from './requests.ts';

const ADDRESSES = 0x10000;
/** After a range, this many addresses are tried one by one: holes are usually short. */
const NEARBY = 16;
const SILENCES_TO_GIVE_UP = 8;

function* multiples(step: number, end: number, from = 0): Generator<number> {
  for (let address = from; address < end; address += step) yield address;
}

/** Where maps usually start; some count from 1. */
const LIKELY = [
  ...multiples(1, 128),
  ...[
    ...multiples(100, 5000),
    ...multiples(1000, ADDRESSES),
    ...multiples(0x100, 0x1000),
    ...multiples(0x1000, ADDRESSES),
  ].flatMap((address) => [address, address + 1]),
];

/** Finds the addresses of one space that can be read. A refusal does not say which address it is for, so it halves. */
export class RangeSearch {
  /** Every address that is a multiple of this has been tried. */
  step = ADDRESSES;
  private readonly tried = new Uint8Array(ADDRESSES);
  private readonly good = new Uint8Array(ADDRESSES);
  private goodCount = 0;
  /** Some meters refuse to give half of a 32-bit value. */
  private grain = 1;
  private silences = 0;
  private hasAnswered = false;
  private isOver = false;

  constructor(
    private readonly space: BusSpace,
    private readonly ask: (request: number[]) => Promise<Talk>,
    private readonly learn: (talk: Talk) => void,
  ) {}

  /** Tries the likely addresses, and then ever more of the rest until the time is up. */
  async run(seconds: number, progress: (done: number, total: number) => void): Promise<Span[]> {
    if (!holdsBits(this.space) && !(await this.read(0, 1)) && (await this.read(0, 2))) this.grain = 2;
    this.tried.fill(0);
    this.good.fill(0);
    for (const [index, address] of LIKELY.entries()) {
      progress(index, LIKELY.length);
      await this.explore(address);
    }
    const endsAt = performance.now() + 1000 * seconds;
    for (let step = 0x400; step >= 1 && !this.isOver; step /= 2) {
      for (const address of multiples(step, ADDRESSES)) {
        if (performance.now() > endsAt) return this.spans();
        await this.explore(address);
      }
      this.step = step;
    }
    if (this.isOver && this.goodCount < MAX_ROWS) this.step = 1;
    return this.spans();
  }

  private spans(): Span[] {
    const spans: Span[] = [];
    for (let address = 0; address < ADDRESSES; address++) {
      if (this.good[address] && this.good[address - 1]) spans[spans.length - 1].count++;
      else if (this.good[address]) spans.push({ space: this.space, address, count: 1 });
    }
    return spans;
  }

  private async explore(start: number): Promise<void> {
    const { grain } = this;
    for (const waiting = [start - (start % grain)]; waiting.length && !this.isOver; ) {
      const address = waiting.pop() as number;
      if (address < 0 || address >= ADDRESSES || this.tried[address]) continue;
      this.tried[address] = 1;
      if (!(await this.read(address, grain))) continue;
      const [first, end] = [await this.extend(address, -1), await this.extend(address + grain, 1)];
      for (let away = NEARBY; away > 0; away -= grain) waiting.push(first - grain - away, end + away);
    }
  }

  /** Moves an edge outwards for as long as reads work, halving the size at each refusal. */
  private async extend(start: number, direction: 1 | -1): Promise<number> {
    let edge = start;
    for (let size = holdsBits(this.space) ? 256 : 64; size >= this.grain && !this.isOver; ) {
      const from = direction > 0 ? edge : edge - size;
      const isNew = from >= 0 && from + size <= ADDRESSES && !this.good[direction > 0 ? edge : edge - 1];
      if (isNew && (await this.read(from, size))) edge += direction * size;
      else size /= 2;
    }
    return edge;
  }

  private async read(address: number, count: number): Promise<boolean> {
    if (this.isOver) return false;
    const talk = await this.ask(pdu(READ_FUNCTIONS[this.space], [address, count]));
    const isLacked = isRefusal(talk.reply) && talk.reply?.[2] === Exception.IllegalFunction;
    const works = talk.reply !== undefined && !isRefusal(talk.reply);
    this.hasAnswered ||= talk.reply !== undefined;
    if (works || isLacked) this.learn(talk);
    if (works) {
      this.goodCount += count;
      this.tried.fill(1, address, address + count);
      this.good.fill(1, address, address + count);
    }
    this.isOver =
      isLacked || this.goodCount >= MAX_ROWS || (!this.hasAnswered && ++this.silences >= SILENCES_TO_GIVE_UP);
    return works;
  }
}
