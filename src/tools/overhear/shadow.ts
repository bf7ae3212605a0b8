import { Station } from '../../box/station.ts';
import type { UnitPlan } from '../../config/unit-plan.ts';
import { StartCause } from '../../core/behaviour.ts';
import { Exchange, REPLY_ADDRESS, Traffic } from '../../core/exchange.ts';
import { BROADCAST } from '../../core/protocol.ts';
import { Registers } from '../../core/registers.ts';
import { Router } from '../../core/router.ts';
import { MemoryStorage } from '../../hal/sim/storage.ts';
import type { Model } from '../../maps/model.ts';
import { publicRows, readParameter } from '../../maps/parameters.ts';
import { describeException, hex } from '../../ports/decode.ts';
import { isReadOnly, rowType, rowWidth } from '../../profiles/builders.ts';
import { spaceOf } from '../../profiles/layout.ts';
import { placeOf } from '../../profiles/pack.ts';
import type { Row } from '../../profiles/table.ts';
import type { Span } from '../requests.ts';
import { describeSpan, holdsBits, spansOf, valuesIn } from '../requests.ts';
import { describeRequest } from './summary.ts';
import type { Talk } from './talk.ts';
import { isGatewayFailure, isRefusal } from './talk.ts';

const MAX_DIFFERENCES = 1000;
const READ_EXCEPTION_STATUS = 7;

export interface Difference {
  kind: 'outcome' | 'length' | 'fixed value' | 'read back' | 'reply';
  /** The request, or the one address, as on the wire. */
  where: string;
  parameters: string[];
  /** The first time that it was seen. */
  module: string;
  iobox: string;
  count: number;
}

/** One address of a request: its place in that, and in the device. */
interface Place {
  index: number;
  cell: number;
  mask: number;
}

function outcomeOf(reply: Uint8Array | undefined): string {
  return !reply ? 'silence' : isRefusal(reply) ? describeException(reply[2]) : 'an answer';
}

/** A unit that is given a real module's requests. It has no port, no wiring and no store. */
export class Shadow {
  heard = 0;
  private readonly station: Station;
  private readonly routers = [new Router(false), new Router(true)];
  /** The device as a master sees it, holding what the module has shown. */
  private readonly wire: Model;
  private readonly shown: Registers;
  /** By cell: the bits that were asked for, that the module has shown, and that were written since. */
  private readonly asked: Uint16Array;
  private readonly known: Uint16Array;
  private readonly written: Uint16Array;
  private readonly rows = new Map<number, { row: Row; mask: number }[]>();
  private readonly differences = new Map<string, Difference>();
  private startedAt: number | undefined;

  constructor(plan: UnitPlan) {
    this.station = new Station(plan, new MemoryStorage());
    this.station.start(StartCause.PowerUp, 0);
    for (const router of this.routers) router.add({ unit: this.station.unit, port: 0 });
    this.wire = plan.model.wire ?? plan.model;
    this.shown = new Registers(this.wire.device);
    [this.asked, this.known, this.written] = [0, 1, 2].map(() => new Uint16Array(this.shown.cells.length));
    for (const row of publicRows(this.wire.table)) {
      const { cell, mask } = placeOf(this.shown, row);
      for (let each = cell; each < cell + rowWidth(row); each++)
        this.rows.set(each, [...(this.rows.get(each) ?? []), { row, mask }]);
    }
  }

  /** `isAlone` lets it be unit 0 and 255, as the only unit on a Modbus TCP listener is. */
  talk({ at, request, reply, isGarbled }: Talk, isAlone: boolean): void {
    const { unit } = this.station;
    const router =
      this.routers[Number(isAlone && reply !== undefined && (request[0] === BROADCAST || request[0] === 255))];
    this.startedAt ??= at;
    if (!router.takes(request[0])) return;
    this.station.scan(Math.max(unit.now, at - this.startedAt));
    const { read, write } = spansOf(request);
    const [reads, writes] = [read, write].map((span) => (span ? this.places(span) : []));
    const exchange = new Exchange(() => {});
    router.serve(exchange, request, 0, request.length);
    this.station.scan(unit.now);
    const ours =
      exchange.outcome === Traffic.Reply ? exchange.reply.slice(REPLY_ADDRESS, exchange.replyEnd) : undefined;
    const isAgreed = outcomeOf(reply) === outcomeOf(ours) && !isRefusal(ours);
    if (reply && !isGatewayFailure(reply)) this.heard++;
    for (const { cell, mask } of [...reads, ...writes]) this.asked[cell] |= mask;
    for (const { cell, mask, index } of writes) {
      this.written[cell] = isAgreed ? this.written[cell] | mask : this.written[cell] & ~mask;
      if (isAgreed && write?.values) this.show(cell, mask, write.values[index]);
    }
    if (isGarbled) return;
    const differ = (kind: Difference['kind'], module: string, iobox: string): void =>
      this.record(
        kind,
        describeRequest(request),
        [...reads, ...writes].flatMap((place) => this.rowsAt(place)),
        module,
        iobox,
      );
    if (outcomeOf(reply) !== outcomeOf(ours)) differ('outcome', outcomeOf(reply), outcomeOf(ours));
    else if (!reply || !ours || isRefusal(reply)) return;
    else if (reply.length !== ours.length) differ('length', `${reply.length} bytes`, `${ours.length} bytes`);
    else if (read) this.compareValues(read, reads, reply, ours);
    else if (request[1] !== READ_EXCEPTION_STATUS && hex(reply) !== hex(ours)) differ('reply', hex(reply), hex(ours));
  }

  report() {
    const { table } = this.wire;
    const rows = publicRows(table).map((row) => ({ row, ...placeOf(this.shown, row) }));
    const settings = rows.filter(
      ({ row, cell, mask }) =>
        !isReadOnly(row) &&
        (row.role ?? 'communication') === 'communication' &&
        this.known.subarray(cell, cell + rowWidth(row)).every((bits) => (bits & mask) === mask),
    );
    return {
      name: this.station.name,
      address: this.station.unit.address,
      replies: this.heard,
      differences: [...this.differences.values()],
      coverage: { asked: rows.filter(({ cell, mask }) => this.asked[cell] & mask).length, parameters: rows.length },
      settings: Object.fromEntries(settings.map(({ row }) => [row.name, readParameter(table, this.shown, row)])),
    };
  }

  private places({ space, address, count }: Span): Place[] {
    const first = address + (this.wire === this.station.plan.model ? this.station.unit.registers.offset : 0);
    const which = spaceOf({ space });
    return Array.from({ length: Math.min(count, 2000) }, (_, index) => ({
      index,
      cell: this.shown.cellAt(which, first + index),
      mask: this.shown.maskAt(which, first + index),
    })).filter(({ cell }) => cell >= 0);
  }

  private rowsAt({ cell, mask }: Place): Row[] {
    return (this.rows.get(cell) ?? []).filter((each) => each.mask & mask).map(({ row }) => row);
  }

  private show(cell: number, mask: number, value: number): void {
    if (mask === 0xffff) this.shown.cells[cell] = value;
    else this.shown.setBits(cell, mask, value !== 0);
    this.known[cell] |= mask;
  }

  private compareValues(span: Span, places: Place[], reply: Uint8Array, ourReply: Uint8Array): void {
    const [theirs, ours] = [reply, ourReply].map((frame) => valuesIn(frame, span.space, span.count));
    const { unit } = this.station;
    for (const place of places) {
      const { cell, mask, index } = place;
      const rows = this.rowsAt(place);
      const writable = this.shown.rule(cell).mask & mask;
      const differing = holdsBits(span.space)
        ? theirs[index] !== ours[index]
          ? mask
          : 0
        : theirs[index] ^ ours[index];
      const fixed = (this.rows.get(cell) ?? []).reduce((bits, each) => bits | (each.row.fixed ? each.mask : 0), 0);
      // A counter, a clock or a command moves on by itself.
      const readBack = rows.some((row) => row.role === 'command') ? 0 : this.written[cell] & writable;
      const kind = differing & fixed ? 'fixed value' : differing & readBack ? 'read back' : undefined;
      if (kind)
        this.record(
          kind,
          describeSpan({ ...span, address: span.address + index, count: 1 }),
          rows,
          String(theirs[index]),
          String(ours[index]),
        );
      // As a bit, a whole register shows only whether it is 0.
      if (holdsBits(span.space) && mask === 0xffff && rows.some((row) => rowType(row) !== 'bit')) continue;
      this.written[cell] &= ~mask;
      this.show(cell, mask, theirs[index]);
      if (
        this.wire !== this.station.plan.model ||
        rows.some((row) => row.role === 'command' || row.role === 'communication')
      )
        continue;
      unit.registers.cells[cell] = (unit.registers.cells[cell] & ~writable) | (this.shown.cells[cell] & writable);
    }
  }

  private record(kind: Difference['kind'], where: string, rows: Row[], module: string, iobox: string): void {
    const key = `${kind} ${where}${kind === 'outcome' ? ` ${module} ${iobox}` : ''}`;
    const difference = this.differences.get(key) ?? {
      kind,
      where,
      parameters: [...new Set(rows.map(({ name }) => name))],
      module,
      iobox,
      count: 0,
    };
    difference.count++;
    if (this.differences.size < MAX_DIFFERENCES) this.differences.set(key, difference);
  }
}
