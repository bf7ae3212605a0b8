import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Overview as Units } from '../api/panel-routes.ts';
import { Card } from './controls.tsx';
import { call } from './server.ts';

const POLL_MS = 500;
const POLLED_WITHIN_MS = 3000;

function ago(ms: number | null): string {
  if (ms === null) return 'never polled';
  if (ms < POLLED_WITHIN_MS) return 'being polled';
  return `last polled ${ms < 120000 ? `${Math.round(ms / 1000)} s` : `${Math.round(ms / 60000)} min`} ago`;
}

export function Overview({ choose }: { choose(name: string): void }): JSX.Element {
  const [units, setUnits] = useState<Units>([]);
  useEffect(() => {
    let isShown = true;
    const poll = async (): Promise<void> => {
      // A lost connection has its own banner.
      await call<Units>('GET', 'panel/overview').then(setUnits, () => {});
      setTimeout(() => isShown && poll(), POLL_MS);
    };
    void poll();
    return () => {
      isShown = false;
    };
  }, []);
  return (
    <Card title="Units">
      <ul class="units">
        {units.map(({ name, address, requests, exceptions, silentMs, troubles }) => (
          <li key={name}>
            <button type="button" onClick={() => choose(name)}>
              <span
                class={`lamp ${troubles.length ? 'red' : (silentMs ?? Infinity) < POLLED_WITHIN_MS ? 'green' : ''}`}
                aria-hidden="true"
              />
              <strong>{name}</strong>
              <span class="state">{`${address === null ? 'gateway' : `address ${address}`} · ${ago(silentMs)}`}</span>
              <span class={exceptions ? 'state bad' : 'state'}>{`Requests ${requests} · Refused ${exceptions}`}</span>
              {troubles.length > 0 && <span class="state bad">{troubles.join(', ')}</span>}
            </button>
          </li>
        ))}
      </ul>
    </Card>
  );
}
