import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Description, Live } from '../api/panel-routes.ts';
import { clockTime, type Decoded, decodeTraffic } from '../ports/decode.ts';
import { Card } from './controls.tsx';

const KEPT = 10000;
const SHOWN = 200;
const PROBLEMS = ['exception', 'noise', 'silence', 'missed'];

type Line = Omit<Decoded, 'kind'> & {
  id: number;
  time: string;
  port: string;
  note?: string;
  kind: Decoded['kind'] | 'missed';
};

/** The traffic seen since the page was opened. */
export class TrafficLog {
  lines: Line[] = [];
  private lastSerial: number | undefined;
  private count = 0;

  add({ entries }: Live, { ports }: Description): void {
    const added = entries.flatMap(([serial, at, port, kind, hex, note]): Line[] => {
      const frame = Uint8Array.from(hex.match(/../g) ?? [], (digits) => Number.parseInt(digits, 16));
      const common = { time: clockTime(new Date(at)), port: ports[port].address };
      const missed = serial - 1 - (this.lastSerial ?? serial);
      const gap: Line[] =
        missed > 0
          ? [
              {
                ...common,
                id: ++this.count,
                kind: 'missed',
                hex: '',
                text: `${missed} frames went by faster than this page collected them`,
              },
            ]
          : [];
      this.lastSerial = serial;
      return [...gap, { ...common, id: ++this.count, note, ...decodeTraffic(ports[port].framing, kind, frame) }];
    });
    if (added.length) this.lines = [...this.lines, ...added].slice(-KEPT);
  }
}

function save(lines: Line[]): void {
  const text = lines.map(
    ({ time, port, kind, text, hex, note }) =>
      `${time} ${port} ${kind}: ${text}${hex && `  [${hex}]`}${note ? `  ${note}` : ''}\n`,
  );
  const href = URL.createObjectURL(new Blob(text, { type: 'text/plain' }));
  Object.assign(document.createElement('a'), { href, download: 'iobox-bus.txt' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

export function Monitor({ log, live }: { log: TrafficLog; live: Live }): JSX.Element {
  const [frozen, setFrozen] = useState<Line[]>();
  const [onlyProblems, setOnlyProblems] = useState(false);
  const lines = (frozen ?? log.lines).filter(({ kind }) => !onlyProblems || PROBLEMS.includes(kind));
  const clear = (): void => {
    log.lines = [];
    setFrozen(undefined);
  };
  const actions = (
    <div class="actions">
      <label>
        <input
          type="checkbox"
          checked={onlyProblems}
          onChange={(event) => setOnlyProblems(event.currentTarget.checked)}
        />{' '}
        Errors and silences only
      </label>
      <button type="button" onClick={() => setFrozen(frozen ? undefined : log.lines)}>
        {frozen ? 'Resume' : 'Pause'}
      </button>
      <button type="button" onClick={clear}>
        Clear
      </button>
      <button type="button" disabled={lines.length === 0} onClick={() => save(lines)}>
        Save
      </button>
    </div>
  );
  return (
    <Card title="Bus monitor" actions={actions}>
      <ul class="ports">
        {live.ports.map(({ description, frames, crcErrors, overruns, glitches }) => (
          <li key={description}>
            {description}{' '}
            <span
              class={crcErrors + overruns ? 'state bad' : 'state'}
            >{`Frames ${frames} · Checksum errors ${crcErrors} · Overruns ${overruns} · Glitches ${glitches}`}</span>
          </li>
        ))}
      </ul>
      {live.missing.length > 0 && (
        <section class="missing" aria-label="Missing addresses">
          <h3>{`Asked for, but not in ${live.name}`}</h3>
          <ul>
            {live.missing.map(({ asked, reason, count }) => (
              <li key={asked}>
                <strong>{asked}</strong>
                {` (${count} ×): ${reason}`}
              </li>
            ))}
          </ul>
        </section>
      )}
      {lines.length === 0 && (
        <p class="empty">Nothing yet. Frames appear here, newest first, as a master sends them.</p>
      )}
      <ol class="traffic">
        {lines
          .slice(-SHOWN)
          .reverse()
          .map(({ id, time, port, kind, text, hex, note }) => (
            <li key={id} class={kind}>
              <span class="state">{time}</span>
              <span class="state">{port}</span>
              <span class="kind">{kind}</span>
              <span>
                {text}
                {note && <span class="note">{note}</span>}
              </span>
              <code>{hex}</code>
            </li>
          ))}
      </ol>
    </Card>
  );
}
