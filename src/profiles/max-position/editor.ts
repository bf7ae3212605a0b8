import { Setting } from './lines.ts';

/** How a value is shown and changed on the eight characters. */
export interface Field {
  label: string;
  /** A number has digits, and perhaps a sign; anything else has choices. */
  digits?: number;
  signed?: boolean;
  choices?: string[];
}

function position(label: string): Field {
  return { label, digits: 6, signed: true };
}

/** By `Setting`. The manual does not show these lines, so their labels are ours. */
export const FIELDS: Field[] = [
  position('R'),
  position('A'),
  position('B'),
  position('C'),
  position('D'),
  { label: 'CC', digits: 6 },
  { label: 'DP', choices: ['0', '1', '2', '3', '4'] },
  { label: 'OP', choices: ['A-B', 'A+B', 'QUAD'] },
  { label: 'LOGIC', choices: ['X1', 'X2', 'X4'] },
  { label: 'FPR', choices: ['OFF', 'ON'] },
  { label: 'INP', choices: ['STOP', 'HOLD'] },
  { label: 'BR', choices: ['OFF', '1200', '2400', '4800', '9600'] },
  { label: 'ID', digits: 2 },
];

export const WIDTH = 8;

export function padLeft(text: string, width: number, fill: string): string {
  let padded = text;
  while (padded.length < width) padded = fill + padded;
  return padded;
}

/** A point is a segment of the character before it, and takes no place of its own. */
export function withPoint(text: string, decimals: number): string {
  return decimals ? `${text.substring(0, text.length - decimals)}.${text.substring(text.length - decimals)}` : text;
}

export function decimalsOf(setting: number, decimalPoint: number): number {
  return setting < Setting.Calibrator ? decimalPoint : setting === Setting.Calibrator ? 5 : 0;
}

/** One value while it is on the display. The cursor goes through the digits from the left, then to the sign. */
export class Editor {
  private magnitude: number;
  private negative: boolean;
  private place = 0;

  constructor(
    private readonly field: Field,
    value: number,
  ) {
    this.magnitude = Math.abs(value);
    this.negative = value < 0;
  }

  get value(): number {
    return this.negative ? 0 - this.magnitude : this.magnitude;
  }

  /** Which of the eight characters is highlighted. */
  get cursor(): number {
    const digits = this.field.digits || 1;
    return WIDTH - digits + (this.place === digits ? -1 : this.place);
  }

  text(decimals: number): string {
    const field = this.field;
    const shown = field.choices
      ? field.choices[this.magnitude]
      : (this.negative ? '-' : '') + padLeft(`${this.magnitude}`, field.digits || 1, '0');
    return withPoint(field.label + padLeft(shown, WIDTH - field.label.length, ' '), decimals);
  }

  press(key: string): void {
    const digits = this.field.digits || 1;
    const choices = this.field.choices;
    if (key === 'right') this.place = (this.place + 1) % (digits + (this.field.signed ? 1 : 0));
    else if (key === 'reset') {
      this.magnitude = 0;
      this.negative = false;
    } else if (key !== 'up' && key !== 'down') return;
    else if (choices) this.magnitude = (this.magnitude + (key === 'up' ? 1 : choices.length - 1)) % choices.length;
    else if (this.place === digits) this.negative = !this.negative;
    else {
      const weight = 10 ** (digits - 1 - this.place);
      const digit = Math.floor(this.magnitude / weight) % 10;
      this.magnitude += (((digit + (key === 'up' ? 1 : 9)) % 10) - digit) * weight;
    }
  }
}
