import type { PinPlan } from '../config/chip-plan.ts';
import { type ChipPlan, describeChip, GPIO } from '../config/chip-plan.ts';
import { type Plan, requireLinux } from '../config/plan.ts';
import { channelTitle, type UnitPlan } from '../config/unit-plan.ts';
import { MemoryStore } from '../core/memory-store.ts';
import { recordSizes } from '../core/record.ts';
import { SCAN_MS } from '../core/unit.ts';
import { Chip, ChipEvent, type MakeDriver } from '../hal/chips/chip.ts';
import { MemoryChip } from '../hal/chips/memory.ts';
import { Heartbeat } from '../hal/heartbeat.ts';
import { GpioBank } from '../hal/linux/gpio.ts';
import { type Bank, Pin, type PinSettings, PinUse } from '../hal/pins.ts';
import type { Storage } from '../hal/storage.ts';
import { driveWires, Wire, WireKind } from '../hal/wire.ts';
import { Failure, messageOf } from '../text/errors.ts';
import type { Log } from '../text/log.ts';
import type { Platform } from './platform.ts';
import type { Station } from './station.ts';
import { orderEdges, recount } from './timing.ts';

/** Enough for an ADS1115's eight inputs at its slowest rate. */
const FIRST_READING_MS = 1500;
const HOLD_MS = 1000;
const REPORT_LOSS_EVERY_MS = 10000;

/** A wire, with what has been reported about it. */
interface Watched {
  wire: Wire;
  name: string;
  faulty: boolean;
  lost: number;
  reportedAt: number;
}

/** The chips and pins of a plan, and the wires between them and the units. */
export class Hardware {
  /** Where the processor's pins were found. */
  gpioDevice = '';
  private readonly banks = new Map<ChipPlan, Bank>();
  private readonly memories = new Map<ChipPlan, MemoryStore>();
  private readonly pins = new Map<PinSettings, Pin>();
  private readonly watched: Watched[] = [];
  private readonly drives: (() => void)[] = [];
  private readonly heartbeats: Heartbeat[] = [];
  private released = false;

  constructor(
    private readonly plan: Plan,
    private readonly platform: Platform,
    private readonly log: Log,
  ) {
    requireLinux(plan);
  }

  /** Sets chips up with their outputs safe. One that fails does not keep the others from that; then its error is thrown. */
  async open(chips = this.plan.chips): Promise<void> {
    const errors: unknown[] = [];
    for (const chip of chips) await this.openChip(chip, false).catch((error) => errors.push(error));
    if (errors.length) throw new Failure([...new Set(errors.map(messageOf))].join('\n'));
  }

  /** With `onlyLook`, no output is moved. */
  async openChip(chip: ChipPlan, onlyLook: boolean): Promise<void> {
    const pins = chip.pins.map((settings) => this.pins.set(settings, new Pin(settings)).get(settings) as Pin);
    const report = (event: ChipEvent, error?: unknown): void => this.report(chip, event, error);
    if (chip.name === GPIO) {
      if (pins.length === 0) return;
      const { lines, where } = this.platform.gpio(this.plan.gpio);
      this.gpioDevice = where;
      if (!lines.debounces && chip.pins.some((pin) => pin.pull !== undefined)) {
        this.log.warn('sysfs GPIO cannot set pull resistors; use a line such as "gpio=5=ip,pu" in config.txt');
      }
      const bank = new GpioBank(lines, pins, report);
      this.banks.set(chip, bank);
      return onlyLook ? bank.inspect() : bank.open();
    }
    const device = chip.device ? undefined : this.platform.device(chip);
    try {
      if (device && chip.type.memory) {
        const memory = new MemoryStore(
          new MemoryChip(device, chip.type.memory.size, chip.type.memory.pageSize, this.platform.clock),
        );
        await memory.open();
        this.memories.set(chip, memory);
      } else if (pins.length || !device) {
        const driver = !device
          ? this.platform.kernelDriver(chip, pins)
          : (chip.type.driver as MakeDriver)(device, pins, chip.settings, this.platform.clock);
        const bank = new Chip(driver, pins, this.platform.clock, report);
        await (onlyLook ? bank.inspect() : bank.open());
        // A scan would set a chip with outputs up, and so move them.
        if (!(onlyLook && driver.inspect)) this.banks.set(chip, bank);
      } else if (chip.type.bus === 'i2c') await device.transfer([], 1);
    } catch (error) {
      if (!device)
        throw new Failure(
          `${describeChip(chip)} cannot be used: ${messageOf(error)}. Check "device", that its driver is loaded, and that this user may use its files.`,
        );
      const hint =
        chip.type.bus === 'i2c' ? `its address pins; "i2cdetect -y ${chip.bus}" lists what answers` : 'its chip select';
      throw new Failure(
        `${describeChip(chip)} cannot be used: ${messageOf(error)}. Check its power, its wires and ${hint}.`,
      );
    }
  }

  /** Scans until every input has a reading, so that no unit starts on zeros. */
  async settle(): Promise<void> {
    const deadline = this.platform.clock() + FIRST_READING_MS;
    const waiting = (): boolean =>
      [...this.banks.keys()].some((chip) => chip.pins.some((pin) => this.pin({ pin }).failed));
    do {
      for (const bank of this.banks.values()) bank.poll(this.platform.clock());
      await this.platform.sleep(SCAN_MS);
    } while (waiting() && this.platform.clock() < deadline);
  }

  pin({ pin }: Pick<PinPlan, 'pin'>): Pin {
    return this.pins.get(pin) as Pin;
  }

  /** Switches one of the processor's pins at once. */
  switcher(plan: PinPlan): (level: number) => void {
    const pin = this.pin(plan);
    const bank = this.banks.get(plan.chip) as Bank;
    return (level) => {
      pin.value = level;
      bank.flush();
    };
  }

  /** `copy` keeps a slot's bytes under a label, and says where, if it could. */
  async claimStore(
    unit: UnitPlan,
    record: string,
    copy: (label: string, bytes: Uint8Array) => string,
  ): Promise<Storage> {
    const chip = unit.store as ChipPlan;
    let lastError = '';
    const listener = {
      writeFailed: (error: unknown): void => {
        if (messageOf(error) !== lastError) this.log.warn(`cannot save to ${describeChip(chip)}: ${messageOf(error)}`);
        lastError = messageOf(error);
      },
      damaged: (slot: number, bytes: Uint8Array): void => {
        const path = copy('damaged', bytes);
        this.log.warn(
          `slot ${slot} of ${record} on ${chip.name} is damaged, as after a power cut during a save${path && `; it was copied to ${path}`}`,
        );
      },
      keep: (bytes: Uint8Array): string => copy('old', bytes),
    };
    const memory = this.memories.get(chip) as MemoryStore;
    return memory.claim(record, recordSizes(unit.model.device), listener).catch((error) => {
      throw new Failure(
        `${describeChip(chip)} cannot be the store of ${unit.name}: ${messageOf(error)}. Fit a larger chip, or use files.`,
      );
    });
  }

  connect(station: Station): void {
    for (const plan of station.plan.wires.filter(({ settings }) => settings.kind === WireKind.Heartbeat))
      this.heartbeats.push(
        new Heartbeat(this.banks.get(plan.chip) as Bank, this.pin(plan), plan.settings.cycleMs as number),
      );
    const wires = station.plan.wires
      .filter(({ settings }) => settings.channel >= 0)
      .map((plan) => {
        const second = plan.second && { bank: this.banks.get(plan.second.chip) as Bank, pin: this.pin(plan.second) };
        const wire = new Wire(
          plan.settings,
          station.unit.channels,
          this.banks.get(plan.chip) as Bank,
          this.pin(plan),
          second,
        );
        const name = `${channelTitle(station.plan, plan.spec.name)} of ${station.name} (${plan.label})`;
        // An encoder is sampled first: counts without times then belong before an edge in the same scan.
        this.watched[plan.settings.kind === WireKind.Encoder ? 'unshift' : 'push']({
          wire,
          name,
          faulty: false,
          lost: 0,
          reportedAt: -Infinity,
        });
        return wire;
      });
    if (wires.length === 0) return;
    const { channels } = station.unit;
    const simulate = channels.recount;
    orderEdges(wires, this.platform.clock);
    channels.recount = (channel, done) => {
      const wire = wires.find(({ settings }) => settings.channel === channel);
      if (wire) recount(wire, this.platform.clock, done);
      else simulate?.(channel, done);
    };
    const drive = (): void => {
      if (this.released) driveWires(wires, station.unit.now);
    };
    station.unit.onOutputs.push(drive);
    this.drives.push(drive);
  }

  /** Lets the units drive their outputs. Until then they stay safe, so that a start that fails moves nothing. */
  release(): void {
    this.released = true;
    for (const drive of this.drives) drive();
  }

  /** Before the units' scan. */
  sample(now: number): void {
    for (const bank of this.banks.values()) bank.poll(now);
    if (this.released) for (const heartbeat of this.heartbeats) heartbeat.scan(now);
    for (const each of this.watched) {
      const { bank, pin } = each.wire;
      each.wire.sample(now);
      // A chip's own failure is reported once, not for each of its pins; nor is the wait for its next reading.
      if (pin.failed && !each.faulty && !bank.failed)
        this.log.warn(`${each.name} has no valid reading; check the sensor`);
      each.faulty = pin.failed;
      if (pin.lost === each.lost || now - each.reportedAt < REPORT_LOSS_EVERY_MS) continue;
      const cause =
        bank instanceof Chip
          ? 'counts while its counter restarted'
          : `${pin.lost - each.lost} edges; slow the signal or fit an LS7366R`;
      this.log.warn(`${each.name} lost ${cause}`);
      each.lost = pin.lost;
      each.reportedAt = now;
    }
  }

  /** Takes the outputs from the units until `release`. Resolves with whether all of them reached their safe values. */
  async hold(): Promise<boolean> {
    const driving = [...this.banks].filter(([chip]) => chip.pins.some(({ use }) => use === PinUse.Output));
    const deadline = this.platform.clock() + HOLD_MS;
    this.takeOutputs();
    for (const [, bank] of driving) bank.flush();
    while (driving.some(([, bank]) => bank.isBehind)) {
      if (this.platform.clock() > deadline) return false;
      await this.platform.sleep(1);
    }
    return true;
  }

  /** Leaves every output at its safe value. Resolves with whether all of them could be reached. */
  async close(): Promise<boolean> {
    this.takeOutputs();
    let reached = true;
    const closing = [...this.banks].map(([chip, bank]) =>
      bank.close().catch((error) => {
        reached = false;
        this.log.warn(`the outputs of ${describeChip(chip)} could not be made safe: ${messageOf(error)}`);
      }),
    );
    await Promise.all(closing);
    return reached;
  }

  private takeOutputs(): void {
    this.released = false;
    for (const pin of this.pins.values()) if (pin.settings.use === PinUse.Output) pin.value = pin.settings.safe ?? 0;
  }

  private report(chip: ChipPlan, event: ChipEvent, error: unknown): void {
    const name = describeChip(chip);
    if (event === ChipEvent.Failed)
      this.log.warn(`${name} has stopped answering (${messageOf(error)}); its channels give exception 04`);
    else if (event === ChipEvent.Back) this.log.info(`${name} is back`);
    else this.log.warn(`${name} was reset, and has been set up again`);
  }
}
