import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { launch, scratch, until } from './process.ts';

export async function libmodbusSlave(...args) {
  const program = join(scratch(), 'slave');
  const source = fileURLToPath(new URL('../interop/libmodbus-slave.c', import.meta.url));
  execFileSync('cc', ['-O2', '-I/usr/include/modbus', '-o', program, source, '-lmodbus']);
  const run = launch(program, args);
  await until(() => run.stdout.includes('ready'));
  return run;
}
