import { performance } from 'node:perf_hooks';
import { StartCause } from '../core/behaviour.ts';
import type { Traffic } from '../core/exchange.ts';
import { SCAN_MS } from '../core/unit.ts';
import { MemoryStorage } from '../hal/sim/storage.ts';
import type { Storage } from '../hal/storage.ts';
import { hasHardware, type Plan, requireLinux } from './config/plan.ts';
import { recordName } from './config/unit-plan.ts';
import { connectPorts } from './connect-ports.ts';
import { quote, suggest, UsageError } from './errors.ts';
import { Faults } from './faults.ts';
import type { Hardware } from './hardware/hardware.ts';
import type { Platform } from './hardware/platform.ts';
import type { HttpServer } from './http/server.ts';
import type { Log } from './log.ts';
import type { Port } from './ports/port.ts';
import { StateDirectory } from './state-directory.ts';
import { Station } from './station.ts';

/** The bytes are only good during the call. */
export type TrafficWatcher = (port: Port, traffic: Traffic, bytes: Uint8Array, start: number, end: number) => void;

/** Everything that one configuration runs: its units, their ports, and the scan. */
export class Box {
  readonly stations: Station[] = [];
  readonly ports: Port[] = [];
  readonly faults: Faults;
  http: HttpServer | undefined;
  /** When it stopped, some outputs could not be reached. */
  leftUnsafe = false;
  /** Run after each scan, and once more when the box has stopped. */
  readonly afterScan = new Set<() => void>();
  private readonly watchers = new Set<TrafficWatcher>();
  private state: StateDirectory | undefined;
  private hardware: Hardware | undefined;
  private scanner: NodeJS.Timeout | undefined;
  private stopping: Promise<void> | undefined;

  static async start(plan: Plan, log: Log, platform?: Platform): Promise<Box> {
    requireLinux(plan);
    const box = new Box(plan, log, platform);
    try {
      await box.open();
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

  private async open(): Promise<void> {
    const { plan, log } = this;
    this.state = plan.state === undefined ? undefined : new StateDirectory(plan.state, log);
    // The claims come first: a second program must be turned away before it can touch the first one's outputs.
    const files: (Storage | undefined)[] = [];
    for (const unit of plan.units) files.push(await this.state?.claim(recordName(unit)));
    if (hasHardware(plan)) {
      this.platform ??= (await import('./hardware/platform.ts')).linuxPlatform();
      this.hardware = new (await import('./hardware/hardware.ts')).Hardware(plan, this.platform, log);
      await this.hardware.open();
    }
    const stations: Station[] = [];
    for (const [index, unit] of plan.units.entries()) {
      const keepAside = (bytes: Uint8Array): string => this.state?.keepAside(recordName(unit), bytes) ?? '';
      const storage = unit.store ? await this.hardware?.claimStore(unit, recordName(unit), keepAside) : files[index];
      stations.push(new Station(unit, storage ?? new MemoryStorage()));
      this.hardware?.connect(stations[index]);
    }
    await this.hardware?.settle();
    this.hardware?.sample(performance.now());
    const cause = this.state?.begin(plan.units[0].name) ?? StartCause.PowerUp;
    for (const station of stations) {
      station.start(cause, performance.now());
      this.stations.push(station);
    }
    this.ports.push(...connectPorts(plan.ports, stations, this.hardware, this.faults, log));
    for (const fault of plan.faults) this.faults.add(fault);
    for (const port of this.ports) await port.open();
    if (plan.http) {
      const { HttpServer } = await import('./http/server.ts');
      this.http = new HttpServer(this, plan.http);
      await this.http.open();
    }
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
    const [reached] = await Promise.all([madeSafe, ...closing, ...saving]);
    this.leftUnsafe = reached === false;
    await this.platform?.close();
    await this.state?.close(crashed);
  }
}
