import { type Exchange, REPLY_ADDRESS, Traffic } from '../core/exchange.ts';
import { Exception } from '../core/protocol.ts';
import type { Forwarder } from '../core/router.ts';
import type { Unit } from '../core/unit.ts';
import { onlyReads } from './master/replies.ts';
import type { MasterPort } from './ports/master-port.ts';
import type { Station } from './station.ts';

/** A client has one request here at a time, so first come, first served takes them in turn. */
const MAX_QUEUE = 256;

/** Passes the requests that no local unit takes to a downstream line. */
export class Gateway implements Forwarder {
  private readonly options: {
    timeoutMs: number;
    lateReplyMs: number;
    exceptions: boolean;
    firstAddress: number;
    lastAddress: number;
  };
  private readonly unit: Unit;

  constructor(
    station: Station,
    private readonly downstream: MasterPort,
  ) {
    this.unit = station.unit;
    this.options = station.plan.model.options as typeof this.options;
    downstream.master.timeoutMs = this.options.timeoutMs;
    downstream.master.lateReplyMs = this.options.lateReplyMs;
  }

  takes(address: number): boolean {
    return address >= this.options.firstAddress && address <= this.options.lastAddress;
  }

  forward(exchange: Exchange): void {
    const master = this.downstream.master;
    const request = exchange.request.slice(exchange.data - 2, exchange.data + exchange.dataLength);
    this.unit.requests++;
    if (exchange.readOnly && !onlyReads(request)) exchange.refuse(Exception.IllegalFunction);
    else if (!this.downstream.isOpen) this.fail(exchange, Exception.GatewayUnavailable);
    else if (master.backlog >= MAX_QUEUE) this.fail(exchange, Exception.Busy);
    else {
      const release = exchange.hold();
      // A serial master does not wait after a broadcast, and still expects it to be passed on.
      if (exchange.broadcast) master.submit({ request, done: () => release() });
      else
        master.submit({
          request,
          isWanted: exchange.watch(),
          done: (reply) => release(() => this.pass(exchange, reply)),
        });
    }
  }

  private pass(exchange: Exchange, reply: Uint8Array | undefined): void {
    if (!reply) {
      this.fail(exchange, this.downstream.isOpen ? Exception.GatewayNoResponse : Exception.GatewayUnavailable);
      return;
    }
    exchange.reply.set(reply, REPLY_ADDRESS);
    exchange.replyEnd = REPLY_ADDRESS + reply.length;
  }

  private fail(exchange: Exchange, exception: Exception): void {
    this.unit.exceptions++;
    if (this.options.exceptions) exchange.refuse(exception);
    else exchange.outcome = Traffic.GatewayTimeout;
  }
}
