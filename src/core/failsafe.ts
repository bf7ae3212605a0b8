import type { Channels } from '../hal/channels.ts';
import { type Device, Hold } from './device.ts';

/**
 * Notices a master that has fallen silent, and holds the outputs safe. The master's return ends the trip and moves
 * nothing: each output stays held until it is written.
 */
export class Failsafe {
  /** The configuration's time-out, and the device's own if it has one. The shorter applies; 0 is none. */
  configuredMs = 0;
  deviceMs = 0;
  fedByWritesOnly = false;
  isTripped = false;
  trips = 0;
  /** Hear of each trip, and of its end. */
  readonly onChange: (() => void)[] = [];
  private isHolding = false;
  /** Whether silence has anything left to make safe. */
  private isArmed = true;
  private restarted = false;
  private silentSince = 0;

  constructor(
    private readonly device: Device,
    private readonly channels: Channels,
    private readonly resetOutputs: () => void,
  ) {}

  timeoutMs(): number {
    const both = this.configuredMs && this.deviceMs;
    return both ? Math.min(this.configuredMs, this.deviceMs) : this.configuredMs || this.deviceMs;
  }

  start(): void {
    this.channels.held.fill(Hold.None);
    this.isHolding = false;
    this.feed();
  }

  feed(): void {
    this.restarted = this.isArmed = true;
    if (!this.isTripped) return;
    this.isTripped = false;
    this.announce();
  }

  scan(now: number): void {
    if (this.restarted) this.silentSince = now;
    this.restarted = false;
    if ((this.configuredMs || this.deviceMs) && this.isArmed && now - this.silentSince >= this.timeoutMs()) this.trip();
  }

  private trip(): void {
    this.isTripped = true;
    this.isArmed = false;
    this.trips++;
    this.makeSafe();
    this.announce();
  }

  makeSafe(): void {
    this.hold();
    this.resetOutputs();
  }

  hold(): void {
    this.isHolding = true;
    this.channels.held.set(this.device.holds);
  }

  /** These bits of a cell were written, by anyone. */
  release(cell: number, mask: number): void {
    if (!this.isHolding) return;
    const links = this.device.links;
    const held = this.channels.held;
    let isOutput = false;
    for (let i = 0; i < links.cell.length; i++) {
      if (links.cell[i] !== cell || !(links.mask[i] & mask) || !this.device.holds[links.channel[i]]) continue;
      held[links.channel[i]] = Hold.None;
      isOutput = true;
    }
    this.isHolding = false;
    for (let channel = 0; channel < held.length; channel++) {
      if (held[channel] === Hold.UntilWritten) this.isHolding = true;
      if (held[channel] !== Hold.UntilAnyWrite) continue;
      held[channel] = Hold.None;
      isOutput = true;
    }
    // With the master still away, what someone else has switched on must not stay on for ever.
    if (isOutput && this.isTripped) this.restarted = this.isArmed = true;
    this.isHolding = this.isHolding || this.isTripped;
  }

  private announce(): void {
    for (let i = 0; i < this.onChange.length; i++) this.onChange[i]();
  }
}
