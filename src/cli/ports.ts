import { listAdapters } from '../ports/local-serial.ts';
import { print, printJson, printTable } from './output.ts';

export async function ports(flags: { json?: boolean }): Promise<void> {
  const adapters = await listAdapters();
  const lines = adapters.map(({ path, maker = '', product = '', serialNumber = '' }) => [
    path,
    maker,
    product,
    serialNumber,
  ]);
  if (flags.json) printJson(adapters);
  else if (lines.length) printTable([['Port', 'Maker', 'Product', 'Serial number'], ...lines]);
  else print('No serial adapter is plugged in.');
}
