import type { Box } from '../box/box.ts';
import { clockTime, decodeTraffic } from '../ports/decode.ts';
import { printable } from '../text/log.ts';
import { standardOutlets } from '../text/outlet.ts';
import { Explainer } from '../tools/explain.ts';

const MARKS = { request: '>', reply: '<', exception: '<', neighbour: '~', echo: '~', noise: '?', silence: '-' };

export function trace(box: Box): void {
  const { output } = standardOutlets();
  const explainer = new Explainer(box);
  box.watchTraffic((port, traffic, bytes, start, end) => {
    if (output.wouldDrop()) return;
    const { kind, hex, text } = decodeTraffic(port.framing, traffic, bytes.subarray(start, end));
    const note = explainer.explain(port, traffic, bytes.subarray(start, end));
    output.writeLine(
      `${clockTime(new Date())} ${port.address} ${MARKS[kind]} ${text}${hex && `  [${hex}]`}${note && `  ${printable(note)}`}`,
    );
  });
}
