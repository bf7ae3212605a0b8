import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Description, Live } from '../api/panel-routes.ts';
import { Card, typedNumber } from './controls.tsx';
import type { Send } from './server.ts';

const KINDS = { 'no-reply': 'No reply', delay: 'Delay', 'bad-crc': 'Bad checksum', exception: 'Exception' };

function Field(props: { label: string; name: string; placeholder?: string; preset?: string }): JSX.Element {
  return (
    <label>
      {props.label}
      <input name={props.name} placeholder={props.placeholder} defaultValue={props.preset} />
    </label>
  );
}

export function Faults({ description, live, send }: { description: Description; live: Live; send: Send }): JSX.Element {
  const [kind, setKind] = useState('no-reply');
  const onSubmit = (event: SubmitEvent): void => {
    event.preventDefault();
    const fields = [...new FormData(event.currentTarget as HTMLFormElement)].filter(([, value]) => value !== '');
    void send(
      'POST',
      'api/faults',
      Object.fromEntries(fields.map(([name, value]) => [name, name === 'unit' ? value : typedNumber(String(value))])),
    );
  };
  return (
    <>
      <Card title="Inject a fault">
        <form class="fault" onSubmit={onSubmit}>
          <label>
            Kind
            <select name="kind" value={kind} onChange={(event) => setKind(event.currentTarget.value)}>
              {Object.entries(KINDS).map(([value, label]) => (
                <option key={value} value={value}>
                  {label}
                </option>
              ))}
            </select>
          </label>
          {kind === 'delay' && <Field label="Delay in ms" name="delayMs" preset="500" />}
          {kind === 'exception' && <Field label="Exception code" name="exception" preset="4" />}
          <label>
            For unit
            <select name="unit">
              <option value="">any</option>
              {description.units
                .filter(({ isGateway }) => !isGateway)
                .map(({ name }) => (
                  <option key={name}>{name}</option>
                ))}
            </select>
          </label>
          <Field label="Function" name="function" placeholder="any" />
          <Field label="Wire address" name="address" placeholder="any, or 10-19" />
          <Field label="Times" name="times" placeholder="until removed" />
          <Field label="Rate, 0 to 1" name="rate" placeholder="1" />
          <Field label="Seed" name="seed" placeholder="1" />
          <button type="submit" class="primary">
            Inject
          </button>
        </form>
      </Card>
      <Card title="Faults">
        {live.faults.length === 0 && <p class="empty">None: every unit is answering as the real device would.</p>}
        <ul class="faults">
          {live.faults.map(({ id, description: text, fired, active }) => (
            <li key={id}>
              <span>{text}</span>
              <span class="state">{`fired ${fired} ${fired === 1 ? 'time' : 'times'}${active ? '' : ', used up'}`}</span>
              <button type="button" aria-label={`Remove: ${text}`} onClick={() => send('DELETE', `api/faults/${id}`)}>
                Remove
              </button>
            </li>
          ))}
        </ul>
      </Card>
    </>
  );
}
