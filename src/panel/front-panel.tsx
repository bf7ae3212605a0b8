import type { JSX } from 'preact';
import type { Live } from '../api/panel-routes.ts';
import { Card } from './controls.tsx';

const CHARACTERS = 8;

export function FrontPanel({
  view,
  press,
}: {
  view: NonNullable<Live['frontPanel']>;
  press(key: string): void;
}): JSX.Element {
  const characters = view.display.match(/[^.]\.?/g) ?? [];
  return (
    <Card title="Front panel">
      <div class="instrument">
        <div class="display" role="img" aria-label={`Display: ${view.display.trim()}`}>
          {Array.from({ length: CHARACTERS }, (_, place) => (
            <span key={place} class={place === view.cursor ? 'cursor' : ''} data-point={characters[place]?.[1]}>
              {characters[place]?.[0]}
            </span>
          ))}
        </div>
        <ul class="annunciators">
          {Object.entries(view.annunciators).map(([name, isLit]) => (
            <li key={name} class={isLit ? 'lit' : ''} aria-label={`${name} ${isLit ? 'lit' : 'dark'}`}>
              {name}
            </li>
          ))}
        </ul>
        <div class="keys">
          {Object.entries(view.keys).map(([key, legend]) => (
            <button key={key} type="button" onClick={() => press(key)}>
              {legend}
            </button>
          ))}
        </div>
      </div>
    </Card>
  );
}
