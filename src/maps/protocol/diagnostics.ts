/** Functions 8, 11 and 12 (specification 6.8 to 6.10), and the unit that keeps what they report. */
import type { ServedUnit } from '../../core/behaviour.ts';
import type { Exchange } from '../../core/exchange.ts';
import { REPLY_ADDRESS, Traffic } from '../../core/exchange.ts';
import { diagnostics } from '../../core/functions/status.ts';
import { EXCEPTION_FLAG, Exception, FunctionCode } from '../../core/protocol.ts';
import type { PortCounters } from '../../core/talker.ts';
import { Unit } from '../../core/unit.ts';

enum Sub {
  Restart = 1,
  Register = 2,
  ListenOnly = 4,
  Clear = 10,
  BusMessages = 11,
  BusErrors = 12,
  Exceptions = 13,
  Messages = 14,
  Unanswered = 15,
  Naks = 16,
  Busy = 17,
  Overruns = 18,
  ClearOverruns = 20,
}

enum Event {
  Restarted = 0,
  EnteredListenOnly = 4,
  Sent = 0x40,
  Received = 0x80,
}

enum Received {
  WhileListening = 0x20,
  AsBroadcast = 0x40,
}

const CLEAR_LOG = 0xff00;
const LOG_LENGTH = 64;
const NAK = 7;
/** The bit of a send event, by exception code. */
const EXCEPTION_EVENTS = [0, 1, 1, 1, 2, 4, 4, 8];
const BUS_COUNTERS: Partial<Record<Sub, keyof PortCounters>> = {
  [Sub.BusMessages]: 'frames',
  [Sub.BusErrors]: 'crcErrors',
  [Sub.Overruns]: 'overruns',
};

/** What a unit has seen on one of its ports. */
class PortLog {
  readonly buses: PortCounters[] = [];
  /** By sub-function. For the bus's own counters, minus what they were when last cleared. */
  readonly counts = new Uint16Array(Sub.Overruns + 1);
  /** The newest first. */
  readonly events = new Uint8Array(LOG_LENGTH);
  eventsKept = 0;
  completed = 0;
  onlyListens = false;
  /** The request under way has cleared the counters, and is not to be counted itself. */
  wasCleared = false;

  count(sub: Sub): number {
    const name = BUS_COUNTERS[sub];
    return this.counts[sub] + (name ? this.buses.reduce((sum, bus) => sum + bus[name], 0) : 0);
  }

  clear(first = Sub.BusMessages): void {
    for (let sub = first; sub <= Sub.Overruns; sub++) this.counts[sub] -= this.count(sub);
    this.wasCleared = first === Sub.BusMessages;
    if (this.wasCleared) this.completed = 0;
  }

  restart(clearsLog: boolean): void {
    this.clear();
    this.onlyListens = false;
    if (clearsLog) this.eventsKept = 0;
  }

  note(event: number): void {
    this.events.copyWithin(1, 0);
    this.events[0] = event;
    if (this.eventsKept < LOG_LENGTH) this.eventsKept++;
  }
}

/** That of the request which is being served. */
let current: PortLog;

function putWord(exchange: Exchange, word: number): void {
  exchange.put(word >> 8);
  exchange.put(word);
}

function isRestart(exchange: Exchange): boolean {
  return exchange.code === FunctionCode.Diagnostics && exchange.word(0) === Sub.Restart;
}

export function fullDiagnostics(unit: ServedUnit, exchange: Exchange): number {
  const sub = exchange.word(0);
  if (exchange.dataLength < 2 || sub === 0) return diagnostics(unit, exchange);
  const isCount = sub === Sub.Register || (sub >= Sub.BusMessages && sub <= Sub.Overruns);
  if (Sub[sub] === undefined || (exchange.readOnly && !isCount)) return Exception.IllegalFunction;
  const data = exchange.word(2);
  if (exchange.dataLength !== 4 || (data !== 0 && !(sub === Sub.Restart && data === CLEAR_LOG)))
    return Exception.IllegalValue;
  exchange.echo(2);
  putWord(exchange, isCount ? current.count(sub) : data);
  if (sub === Sub.Clear) current.clear();
  if (sub === Sub.ClearOverruns) current.clear(Sub.Overruns);
  if (sub === Sub.ListenOnly) current.onlyListens = true;
  if (sub === Sub.Restart) current.restart(data === CLEAR_LOG);
  if (sub === Sub.Restart || sub === Sub.ListenOnly)
    current.note(sub === Sub.Restart ? Event.Restarted : Event.EnteredListenOnly);
  return Exception.None;
}

export function eventCounter(_unit: ServedUnit, exchange: Exchange): number {
  if (exchange.dataLength !== 0) return Exception.IllegalValue;
  putWord(exchange, 0);
  putWord(exchange, current.completed);
  return Exception.None;
}

export function eventLog(unit: ServedUnit, exchange: Exchange): number {
  exchange.put(6 + current.eventsKept);
  const refusal = eventCounter(unit, exchange);
  putWord(exchange, current.count(Sub.BusMessages));
  for (let i = 0; i < current.eventsKept; i++) exchange.put(current.events[i]);
  return refusal;
}

/** A user's device. Its serial ports and its network listeners are counted, and silenced, apart. */
export class DiagnosedUnit extends Unit {
  private readonly logs = [0, 1, 2].map(() => new PortLog());

  countOn(port: number, overNetwork: boolean, counters: PortCounters): void {
    this.logOf(port, overNetwork).buses.push(counters);
  }

  override load(configured: number[]): void {
    for (const log of this.logs) log.restart(true);
    super.load(configured);
  }

  /** In listen-only mode nothing is served, so the fail-safe goes unfed. */
  override serve(exchange: Exchange): void {
    const log = this.logOf(exchange.port, exchange.overNetwork);
    const { counts, onlyListens } = log;
    current = log;
    log.wasCleared = false;
    counts[Sub.Messages]++;
    log.note(
      Event.Received | (onlyListens ? Received.WhileListening : 0) | (exchange.broadcast ? Received.AsBroadcast : 0),
    );
    const servedBefore = this.requests;
    const refusedBefore = this.exceptions;
    if (!onlyListens || isRestart(exchange)) super.serve(exchange);
    if (onlyListens || log.onlyListens) exchange.outcome = Traffic.ListenOnly;
    if (log.wasCleared) return;
    const isRefused = this.exceptions !== refusedBefore && (exchange.reply[REPLY_ADDRESS + 1] & EXCEPTION_FLAG) !== 0;
    const exception = isRefused ? exchange.reply[REPLY_ADDRESS + 2] : 0;
    if (exchange.broadcast || log.onlyListens) counts[Sub.Unanswered]++;
    if (exception) counts[Sub.Exceptions]++;
    if (exception === Exception.Busy || exception === NAK) counts[exception === NAK ? Sub.Naks : Sub.Busy]++;
    const isFetch = exchange.code === FunctionCode.EventCounter || exchange.code === FunctionCode.EventLog;
    if (this.requests !== servedBefore && !exception && !isFetch) log.completed++;
    if (!log.onlyListens) log.note(Event.Sent | (EXCEPTION_EVENTS[exception] ?? 0));
  }

  private logOf(port: number, overNetwork: boolean): PortLog {
    return this.logs[overNetwork ? 2 : port];
  }
}
