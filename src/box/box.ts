import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { HttpPlan } from '../config/plan.ts';
import { hasHardware, type Plan, requireLinux } from '../config/plan.ts';
import { recordName } from '../config/unit-plan.ts';
import { StartCause } from '../core/behaviour.ts';
import type { Traffic } from '../core/exchange.ts';
import type { Router } from '../core/router.ts';
import { SCAN_MS } from '../core/unit.ts';
import { MemoryStorage } from '../hal/sim/storage.ts';
import type { Port } from '../ports/port.ts';
import { quote, suggest, UsageError } from '../text/errors.ts';
import type { Log } from '../text/log.ts';
import { connectPorts } from './connect-ports.ts';
import { Faults } from './faults.ts';
import { Hardware } from './hardware.ts';
import { reportEvents, reportMisfits } from './notices.ts';
import { linuxPlatform, type Platform } from './platform.ts';
import { StateDirectory } from './state-directory.ts';
import { Station } from './station.ts';

/** A disk or a chip that hangs must not keep the box from stopping. */
export const STOP_TIMEOUT_MS = 4000;
/** Long enough to read the requests that came while the process was stopped. */
const CATCH_UP_MS = 50;

/** The bytes are only good during the call. */
export type TrafficWatcher = (port: Port, traffic: Traffic, bytes: Uint8Array, start: number, end: number) => void;

export interface HttpListener {
  readonly url: string;
  open(): Promise<void>;
  close(): Promise<void>;
}

/** What a box is given from outside. */
export interface Surroundings {
  /** Default: this machine's buses and pins. */
  platform?: Platform;
  /** Makes the server that the plan asks for. It opens with the ports, before any output may move. */
  serveHttp?(box: Box, plan: HttpPlan): Promise<HttpListener>;
}

/** Everything that one configuration runs: its units, their ports, and the scan. */
export class Box {
  readonly stations: Station[] = [];
  readonly ports: Port[] = [];
  readonly faults: Faults;
  http: HttpListener | undefined;
  /** When it stopped, every output was made safe and every setting stored. */
  stoppedCleanly = false;
  /** Run after each scan, and once more when the box has stopped. */
  readonly afterScan = new Set<() => void>();
  private readonly watchers = new Set<TrafficWatcher>();
  private routers: Router[] = [];
  private state: StateDirectory | undefined;
  private hardware: Hardware | undefined;
  private scanner: NodeJS.Timeout | undefined;
  private stopping: Promise<void> | undefined;

  static async start(plan: Plan, log: Log, { platform, serveHttp }: Surroundings = {}): Promise<Box> {
    requireLinux(plan);
    const box = new Box(plan, log, platform);
    try {
      await box.open(serveHttp);
    } catch (error) {
      await box.stop();
      throw error;
    }
    return box;
  }

  private constructor(
    readonly plan: Plan,
    readonly log: Log,
    private platform: Platform | undefined,
  ) {
    this.faults = new Faults(this.stations, log);
  }

  station(name: string): Station {
    const station = this.stations.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (station) return station;
    const names = this.stations.map((each) => each.name);
    throw new UsageError(`there is no unit ${quote(name)}. ${suggest(name, names)}`);
  }

  powerCycle(station: Station): Promise<void> {
    return station.powerCycle(() => this.stopping !== undefined);
  }

  /** Resolves when the devices have seen their inputs as they are now. */
  nextScan(): Promise<void> {
    return new Promise((resolve) => {
      const once = (): void => {
        this.afterScan.delete(once);
        resolve();
      };
      if (this.stopping) resolve();
      else this.afterScan.add(once);
    });
  }

  /** Ports copy nothing out for watchers unless there is one. Returns the function that stops watching. */
  watchTraffic(watcher: TrafficWatcher): () => void {
    this.watchers.add(watcher);
    for (const port of this.ports) {
      port.setTap((traffic, bytes, start, end) => {
        for (const each of this.watchers) each(port, traffic, bytes, start, end);
      });
    }
    return () => {
      this.watchers.delete(watcher);
      if (this.watchers.size === 0) for (const port of this.ports) port.setTap(undefined);
    };
  }

  /** Leaves the outputs safe and the stores whole. After `crashed`, the next start is not reported as orderly. */
  stop(crashed = false): Promise<void> {
    this.stopping ??= this.close(crashed);
    return this.stopping;
  }

  /**
   * Makes the outputs safe, calls `stopProcess`, and goes on when that returns, as after a trip of every fail-safe.
   * Resolves false, and has not called it, if an output could not be reached.
   */
  async suspend(stopProcess: () => void): Promise<boolean> {
    for (const router of this.routers) router.isDeaf = true;
    const saved = this.stations.map(({ unit }) => {
      unit.saver.flush();
      return new Promise<void>((resolve) => unit.store.settle(resolve));
    });
    if ((await this.hardware?.hold()) === false) return false;
    await Promise.race([Promise.all(saved), sleep(STOP_TIMEOUT_MS, undefined, { ref: false })]);
    for (const { unit } of this.stations) unit.failsafe.makeSafe();
    if (!this.stopping) stopProcess();
    await sleep(CATCH_UP_MS);
    if (this.stopping) return true;
    for (const router of this.routers) router.isDeaf = false;
    this.hardware?.release();
    return true;
  }

  private async open(serveHttp: Surroundings['serveHttp']): Promise<void> {
    const { plan, log } = this;
    this.state = plan.state === undefined ? undefined : new StateDirectory(plan.state, log);
    // The claims come first: a second program must be turned away before it can touch the first one's outputs.
    const files = plan.units.map((unit) => this.state?.claim(recordName(unit)));
    if (hasHardware(plan)) {
      this.platform ??= linuxPlatform();
      this.hardware = new Hardware(plan, this.platform, log);
      await this.hardware.open();
    }
    const stations: Station[] = [];
    for (const [index, unit] of plan.units.entries()) {
      const copy = (label: string, bytes: Uint8Array): string =>
        this.state?.copyAside(recordName(unit), label, bytes) ?? '';
      const storage = unit.store ? await this.hardware?.claimStore(unit, recordName(unit), copy) : files[index];
      stations.push(new Station(unit, storage ?? new MemoryStorage(), () => performance.now()));
      this.hardware?.connect(stations[index]);
    }
    await this.hardware?.settle();
    this.hardware?.sample(performance.now());
    const cause = this.state?.begin(plan.units[0].name) ?? StartCause.PowerUp;
    for (const station of stations) {
      station.start(cause, performance.now());
      this.stations.push(station);
      reportMisfits(station, log);
      reportEvents(station, log);
    }
    const { ports, routers } = connectPorts(plan.ports, stations, this.hardware, this.faults, log);
    this.ports.push(...ports);
    this.routers = routers;
    for (const fault of plan.faults) this.faults.add(fault);
    for (const port of this.ports) await port.open();
    this.http = plan.http && (await serveHttp?.(this, plan.http));
    await this.http?.open();
    this.hardware?.release();
    this.scanner = setInterval(() => this.scan(), SCAN_MS);
  }

  private scan(): void {
    const now = performance.now();
    this.hardware?.sample(now);
    for (const station of this.stations) station.scan(now);
    for (const listener of this.afterScan) listener();
  }

  private async close(crashed: boolean): Promise<void> {
    clearInterval(this.scanner);
    // First, so that nothing that goes wrong below can leave a relay on.
    const madeSafe = this.hardware?.close();
    const closing = [...this.ports.map((port) => port.close()), this.http?.close()];
    const saving = this.stations.map(({ unit }) => new Promise<void>((resolve) => unit.stop(resolve)));
    for (const listener of this.afterScan) listener();
    const finished = Promise.all([madeSafe, ...closing, ...saving]).then(async ([reached]) => {
      await this.platform?.close();
      return reached ?? true;
    });
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<undefined>((resolve) => {
      timer = setTimeout(resolve, STOP_TIMEOUT_MS, undefined);
    });
    const reached = await Promise.race([finished, timeout]).finally(() => clearTimeout(timer));
    if (reached === undefined)
      this.log.warn('gave up waiting for a save or a chip; outputs may be on, or settings lost');
    const lost = this.stations.filter(({ unit }) => unit.store.hasLost());
    for (const { name } of lost) this.log.warn(`${name}: its latest settings could not be stored, and are lost`);
    this.stoppedCleanly = reached === true && lost.length === 0;
    this.state?.close(crashed);
  }
}
