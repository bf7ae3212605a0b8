import { useEffect, useRef, useState } from 'preact/hooks';
import type { Description, Live } from '../api/panel-routes.ts';
import { call, ServerError } from './server.ts';

/** Not a multiple of the RMC's 100 ms heartbeat, which would then seem to stand still. */
const POLL_MS = 140;
const RETRY_MS = 1000;

export interface Connection {
  state: 'connecting' | 'live' | 'lost' | 'locked';
  description?: Description;
  live?: Live;
  /** When `live` arrived. */
  seenAt?: Date;
  /** The values of the rows that were asked for, by their indexes. */
  parameters: Map<number, number | string>;
}

/** Polls the box. The next request waits for the last, so a slow page asks less and nothing queues up for it. */
export function useLive(
  unit: string,
  rows: { current: number[] },
  onLive: (live: Live, description: Description) => void,
): Connection {
  const [connection, setConnection] = useState<Connection>({ state: 'connecting', parameters: new Map() });
  const after = useRef(-1);

  useEffect(() => {
    let description: Description | undefined;
    let startedAt: number | undefined;
    let timer: number | undefined;
    let cancelled = false;
    const query = `unit=${encodeURIComponent(unit)}`;

    async function poll(): Promise<void> {
      let wait = POLL_MS;
      try {
        const asked = rows.current;
        const live = await call<Live>('GET', `panel/live?${query}&after=${after.current}&rows=${asked}`);
        if (!description || live.startedAt !== startedAt)
          description = await call<Description>('GET', `panel/description?${query}`);
        if (cancelled) return;
        startedAt = live.startedAt;
        after.current = live.latest;
        onLive(live, description);
        const parameters = new Map(live.parameters.map((value, index) => [asked[index], value]));
        setConnection({ state: 'live', description, live, seenAt: new Date(), parameters });
      } catch (error) {
        if (cancelled) return;
        wait = RETRY_MS;
        setConnection((last) => ({
          ...last,
          state: error instanceof ServerError && error.status === 401 ? 'locked' : 'lost',
        }));
      }
      timer = window.setTimeout(poll, wait);
    }

    void poll();
    return () => {
      cancelled = true;
      clearTimeout(timer);
    };
  }, [unit]);

  return connection;
}
