/** The sheets of an .xlsx file. */
import { unzipSync, zipSync } from 'fflate';
import readXlsxFile from 'read-excel-file/universal';
import { messageOf, UsageError } from '../../text/errors.ts';
import { readSmallFile } from '../../text/text-file.ts';
import { MAX_LINES, type Sheet } from './source.ts';

const MAX_UNPACKED = 64 << 20;
const MAX_CELLS = 4000000;

/** Formatting alone can declare a million rows, and the reader would make every cell of them. */
function trimmed(xml: string): { xml: string; lines: number; cells: number } {
  const kept = xml
    .replace(/<(\w+:)?(c|dimension)\b[^<>]*(\/>|><\/(\w+:)?c>)/g, '')
    .replace(/<(\w+:)?row\b[^<>]*(\/>|><\/(\w+:)?row>)/g, '');
  let [lines, columns] = [0, 0];
  for (const [, letters, row] of kept.matchAll(/\sr\s*=\s*["']([A-Z]*)(\d+)/g)) {
    lines = Math.max(lines, Number(row));
    columns = Math.max(
      columns,
      [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0),
    );
  }
  return { xml: kept, lines, cells: lines * columns };
}

function unpack(path: string): Record<string, Uint8Array> {
  const tooLarge = (what: string): UsageError =>
    new UsageError(`${path} is over the limit of ${what}; save the sheet that has the registers as CSV`);
  let [unpacked, allCells] = [0, 0];
  // Each part is inflated into a buffer of the size that it declares, so it cannot lie its way past the limit.
  const parts = unzipSync(readSmallFile(path), {
    filter({ name, originalSize }) {
      if (!/\.(xml|rels)$/.test(name)) return false;
      unpacked += originalSize;
      if (unpacked > MAX_UNPACKED) throw tooLarge(`${MAX_UNPACKED >> 20} MB unpacked`);
      return true;
    },
  });
  for (const [name, bytes] of Object.entries(parts)) {
    const text = Buffer.from(bytes).toString();
    if (!text.includes('sheetData')) continue;
    const { xml, lines, cells } = trimmed(text);
    allCells += cells;
    if (lines > MAX_LINES || allCells > MAX_CELLS) throw tooLarge(`${MAX_LINES} rows or ${MAX_CELLS} cells`);
    parts[name] = Buffer.from(xml);
  }
  return parts;
}

export async function readWorkbook(path: string): Promise<Sheet[]> {
  try {
    const sheets = await readXlsxFile(zipSync(unpack(path), { level: 0 }).buffer as ArrayBuffer);
    const text = (cell: unknown): string =>
      String(typeof cell === 'number' ? Number(cell.toPrecision(15)) : (cell ?? ''))
        .replaceAll('\u00a0', ' ')
        .trim();
    return sheets.map(({ sheet, data }) => ({
      label: `${path}: sheet ${JSON.stringify(sheet)}`,
      name: sheet,
      records: data.map((row) => row.map(text)),
      hasPoints: true,
    }));
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError(
      `${path} cannot be read as a workbook (${messageOf(error)}); save it again as .xlsx without a password, or as CSV`,
    );
  }
}
