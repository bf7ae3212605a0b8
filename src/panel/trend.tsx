import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { Description } from '../api/panel-routes.ts';
import { Card, formatNumber } from './controls.tsx';

const WINDOW_SECONDS = 60;
const HEIGHT = 210;
const COLOURS = ['#2f81f7', '#e8790c', '#1a9e5c', '#c84bb0', '#9a8200', '#0aa2b0'];
/** Samples further apart than this had a lost connection between them. */
const GAP_SECONDS = 2;

/** The last minute of every channel. */
export class History {
  times: number[] = [];
  samples: (number[] | undefined)[] = [];
  private unit = '';

  add(unit: string, values: number[]): void {
    const now = Date.now() / 1000;
    const first = unit === this.unit ? this.times.findIndex((time) => time >= now - WINDOW_SECONDS) : -1;
    const keep = <T,>(all: T[]): T[] => (first < 0 ? [] : all.slice(first));
    const isGap = now - (this.times.at(-1) ?? now) > GAP_SECONDS && first >= 0;
    this.times = [...keep(this.times), ...(isGap ? [now - GAP_SECONDS] : []), now];
    this.samples = [...keep(this.samples), ...(isGap ? [undefined] : []), values];
    this.unit = unit;
  }
}

function makePlot(holder: HTMLElement, channels: Description['channels']): uPlot {
  const style = getComputedStyle(holder);
  const line = { stroke: style.getPropertyValue('--line'), width: 1 };
  const axis = { stroke: style.getPropertyValue('--muted'), grid: line, ticks: line };
  const units = [...new Set(channels.map(({ unit }) => unit ?? ' '))];
  const options: uPlot.Options = {
    width: holder.clientWidth,
    height: HEIGHT,
    cursor: { drag: { x: false } },
    scales: { x: { time: false, range: [-WINDOW_SECONDS, 0] } },
    axes: [
      { ...axis, size: 32, values: (_plot, ticks) => ticks.map((tick) => (tick ? `${tick} s` : 'now')) },
      ...units.map((unit, index) => ({
        ...axis,
        scale: unit,
        side: index ? 1 : 3,
        size: 60,
        grid: { ...line, show: index === 0 },
        values: (_plot: uPlot, ticks: number[]) => ticks.map((tick) => `${formatNumber(tick)} ${unit}`),
      })),
    ],
    legend: { show: false },
    series: [
      {},
      ...channels.map(({ name, label, unit, kind }, index) => ({
        label: label ?? name,
        scale: unit ?? ' ',
        stroke: COLOURS[index],
        width: 2,
        points: { show: false },
        paths: kind === 'digital' ? uPlot.paths.stepped?.({ align: 1 }) : undefined,
      })),
    ],
  };
  return new uPlot(options, [[]], holder);
}

export function Trend({ description, history }: { description: Description; history: History }): JSX.Element | null {
  const plottable = description.channels.filter(({ kind }) => kind !== 'encoder' && kind !== 'lamp');
  const usual = (['in', 'out'] as const).flatMap((direction) => {
    const some = plottable.filter((channel) => channel.direction === direction);
    return (some.find(({ kind }) => kind !== 'digital') ?? some[0])?.name ?? [];
  });
  const [names, setNames] = useState(usual);
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const indexes = names.map((name) => description.channels.findIndex((channel) => channel.name === name));

  useEffect(() => {
    const element = holder.current;
    if (!element) return;
    const made = makePlot(
      element,
      indexes.map((index) => description.channels[index]),
    );
    const observer = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: HEIGHT }));
    plot.current = made;
    observer.observe(element);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [names]);

  useEffect(() => {
    const latest = history.times.at(-1) ?? 0;
    plot.current?.setData([
      history.times.map((time) => time - latest),
      ...indexes.map((index) => history.samples.map((sample) => sample?.[index] ?? null)),
    ]);
  });

  if (plottable.length === 0) return null;
  const actions = (
    <div class="actions">
      {names.map((name, index) => (
        <button
          key={name}
          type="button"
          aria-label={`Stop plotting ${name}`}
          onClick={() => setNames(names.filter((each) => each !== name))}
        >
          <span class="swatch" style={{ background: COLOURS[index] }} />{' '}
          {description.channels[indexes[index]].label ?? name} ×
        </button>
      ))}
      <select
        aria-label="Plot a channel"
        value=""
        disabled={names.length === COLOURS.length}
        onChange={(event) => setNames([...names, event.currentTarget.value])}
      >
        <option value="">Add…</option>
        {plottable
          .filter(({ name }) => !names.includes(name))
          .map(({ name, label }) => (
            <option key={name} value={name}>
              {label ?? name}
            </option>
          ))}
      </select>
    </div>
  );
  return (
    <Card title="Trend" actions={actions}>
      <div ref={holder} class="plot" role="img" aria-label={`The last minute of ${names.join(', ')}`} />
    </Card>
  );
}
