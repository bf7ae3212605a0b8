import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';

export function formatNumber(value: number | string | null | undefined): string {
  if (typeof value !== 'number') return value ?? '';
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
}

export function Card(props: { title: string; actions?: ComponentChildren; children: ComponentChildren }): JSX.Element {
  return (
    <section class="card" aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        {props.actions}
      </header>
      {props.children}
    </section>
  );
}

/** Shows a live value, except while it is being typed over. Enter sends it; Escape or leaving gives it up. */
export function LiveInput(props: {
  label: string;
  value: string;
  onSend(text: string): Promise<boolean>;
}): JSX.Element {
  const [draft, setDraft] = useState<string>();
  const onKeyDown = async (event: KeyboardEvent): Promise<void> => {
    if (event.key === 'Escape') setDraft(undefined);
    if (event.key === 'Enter' && draft !== undefined && (await props.onSend(draft))) setDraft(undefined);
  };
  return (
    <input
      class={draft === undefined ? 'value' : 'value editing'}
      aria-label={props.label}
      title="Enter to send, Escape to cancel"
      enterKeyHint="send"
      value={draft ?? props.value}
      onInput={(event) => setDraft(event.currentTarget.value)}
      onBlur={() => setDraft(undefined)}
      onKeyDown={onKeyDown}
    />
  );
}

/** A number from what was typed, with either decimal mark; other text is left for the box to explain. */
export function typedNumber(text: string): number | string {
  const plain = /^[-+]?[1-9]\d{0,2},\d{3}$/.test(text.trim()) ? text : text.trim().replace(',', '.');
  return plain !== '' && Number.isFinite(Number(plain)) ? Number(plain) : text;
}
