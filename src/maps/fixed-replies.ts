import type { ModbusFunction } from '../core/behaviour.ts';
import type { Exchange } from '../core/exchange.ts';
import { reading } from '../core/functions/table.ts';
import { EXCEPTION_FLAG, Exception } from '../core/protocol.ts';
import type { Table } from '../profiles/table.ts';

export const MAX_REPLIES = 1000;

function isRequest(exchange: Exchange, request: number[]): boolean {
  if (request.length !== 1 + exchange.dataLength) return false;
  for (let at = 1; at < request.length; at++) if (request[at] !== exchange.byte(at - 1)) return false;
  return true;
}

/** Puts a table's fixed replies in front of its functions. */
export function withFixedReplies(
  functions: ModbusFunction[],
  replies: NonNullable<Table['replies']>,
): ModbusFunction[] {
  const codes = new Set([...functions.map(({ code }) => code), ...replies.map(({ request }) => request[0])]);
  return [...codes].map((code) => {
    const own = replies.filter(({ request }) => request[0] === code);
    const usual = functions.find((each) => each.code === code) ?? reading(code, () => Exception.IllegalFunction);
    const run: ModbusFunction['run'] = (unit, exchange) => {
      for (const { request, reply } of own) {
        if (!isRequest(exchange, request)) continue;
        if (reply[0] & EXCEPTION_FLAG) return reply[1];
        for (let at = 1; at < reply.length; at++) exchange.put(reply[at]);
        return Exception.None;
      }
      return usual.run(unit, exchange);
    };
    return own.length ? { ...usual, run } : usual;
  });
}
