import { quote } from '../../text/errors.ts';
import { askFor, type Field, type RegisterList, rowError, type SourceRow } from './source.ts';

const NUMERIC: Field[] = ['min', 'max', 'scale', 'divisor', 'offset', 'preset', 'replacement'];
/** 1,234 and 1.234 are each a thousand and more in one country, and little more than one in another. */
const AMBIGUOUS = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

function tidy(text: string): string {
  return text.replace(/^[−–]/, '-').replace(/(?<=\d)[ '\u202f](?=\d{3}\b)/g, '');
}

/** The decimal mark that a number shows for certain. */
function markIn(text: string): string | undefined {
  const marks: string[] =
    /^[-+]?[\d.,]+(e[-+]?\d+)?$/i.test(text) && !AMBIGUOUS.test(text) ? (text.match(/[.,]/g) ?? []) : [];
  const last = marks.at(-1);
  return last && marks.indexOf(last) !== marks.length - 1 ? (last === ',' ? '.' : ',') : last;
}

export type NumberReader = (row: SourceRow, text: string, what: string) => number;

export function numberReader(list: RegisterList, decimal: string): NumberReader {
  const marks = new Set(
    list.rows.flatMap((row) => NUMERIC.flatMap((field) => markIn(tidy(row.cells[field] ?? '')) ?? [])),
  );
  const said = decimal === 'auto' ? list.decimal : decimal;
  const fileMark = said ? (said === 'comma' ? ',' : '.') : marks.size === 1 ? [...marks][0] : undefined;
  return (row, given, what) => {
    const text = tidy(given);
    if (/^0x[\da-f]+$/i.test(text)) return Number(text);
    const mark = markIn(text) ?? fileMark;
    if (!mark && AMBIGUOUS.test(text)) {
      throw rowError(
        row,
        `the ${what} ${given} could have a decimal mark or a thousands separator. ${askFor('decimal', 'point or comma')}`,
      );
    }
    const plain = text.replace(mark === ',' ? /\.(?=\d{3}\b)/g : /,(?=\d{3}\b)/g, '').replace(',', '.');
    if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(plain) && Number.isFinite(Number(plain))) return Number(plain);
    throw rowError(row, `the ${what} ${quote(given)} is not a number; give one, or leave it empty`);
  };
}
