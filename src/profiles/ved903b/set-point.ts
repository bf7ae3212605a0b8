import { clamp } from '../../core/links.ts';
import type { Memory } from './memory.ts';
import { bit, Kept, R } from './points.ts';

/** The middle of the range is the nominal value. */
const NOMINAL = 50;
const UP_DOWN_ONLY = 0;
const UP_DOWN_AND_KEYBOARD = 2;

/** The Final Setting, 0 to 100 % of the range, and what menus 2.02, 2.04 and 2.10 do to it. */
export class SetPoint {
  private setting = 0;
  /** As of the last update; -1 before the first. */
  private channel = -1;
  private preset = 0;
  private wasManual = false;
  private wasStarted = false;

  constructor(private readonly memory: Memory) {}

  /** `actual` and `nominal` are of the variable that is regulated. Without a nominal, the setting is the value. */
  update(isStarted: boolean, isManual: boolean, actual: number, nominal: number): void {
    const memory = this.memory;
    const channel = memory.setting(R.ForceChannel);
    const preset = memory.setting(channel ? R.SecondarySetPoint : R.PrimarySetPoint);
    const perPercent = (nominal * (memory.setting(R.Modes) & bit(8) ? 1 : 0.2)) / NOMINAL;
    if (this.channel < 0) this.setting = preset;
    else if (channel !== this.channel) {
      if (memory.setting(channel ? R.ToSecondary : R.ToPrimary)) this.setting = preset;
    } else if (preset !== this.preset) this.setting = preset;

    if (this.channel >= 0 && isManual !== this.wasManual) {
      const maintained = nominal ? clamp(NOMINAL + (actual - nominal) / perPercent, 0, 100) : this.setting;
      this.choose(isManual ? R.ToManualTransfer : R.ToAutoTransfer, [
        maintained,
        0,
        50,
        100,
        NOMINAL,
        this.setting,
        preset,
      ]);
    }
    const source = memory.setting(R.SettingMode);
    if (isStarted && !this.wasStarted && (source === UP_DOWN_ONLY || source === UP_DOWN_AND_KEYBOARD))
      this.choose(R.StartMode, [0, 50, 100, memory.recall(Kept.LastSetting), NOMINAL, preset]);
    if (isStarted) memory.keep(Kept.LastSetting, this.setting);

    this.channel = channel;
    this.preset = preset;
    this.wasManual = isManual;
    this.wasStarted = isStarted;
    memory.set(R.FinalSetting, this.setting);
    memory.set(R.SetValue, nominal ? nominal + (this.setting - NOMINAL) * perPercent : this.setting);
  }

  /** The register's codes are 1, 2, 4 and so on. */
  private choose(point: R, settings: number[]): void {
    const code = this.memory.setting(point);
    for (let i = 0; i < settings.length; i++) if (code === 1 << i) this.setting = settings[i];
  }
}
