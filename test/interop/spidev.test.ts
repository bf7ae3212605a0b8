import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { file, scratch } from '../support/process.ts';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

test("SPI transfers are laid out as the kernel's header says", async () => {
  const [shim, program] = [join(scratch(), 'shim.so'), join(scratch(), 'spi.mjs')];
  execFileSync('cc', ['-shared', '-fPIC', '-o', shim, here('spidev-shim.c')]);
  const contents = `import { SpiDevice } from '../../src/hal/linux/spi.ts';
    const device = new SpiDevice(process.argv[2]);
    console.log((await Promise.all([device.transfer([0x60], 4), device.transfer([0x50, 0], 1)])).join(' '));`;
  await build({
    stdin: { contents, resolveDir: here('.') },
    bundle: true,
    format: 'esm',
    platform: 'node',
    outfile: program,
  });
  const env = { ...process.env, LD_PRELOAD: shim, NODE_PATH: here('../../node_modules') };
  expect(execFileSync(process.execPath, [program, file('spidev', '')], { env, encoding: 'utf8' })).toBe(
    '97,98,99,100 82\n',
  );
});
