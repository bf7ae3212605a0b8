// npm runs this to build the package, in a checkout and in the clone that it makes of a git URL.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, realpathSync, renameSync, statSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const NAME = 'modbus-iobox';
const { npm_config_global: isGlobal, npm_config_global_prefix: prefix, npm_execpath: npm } = process.env;

/**
 * npm passes --global on to the step that should fetch the clone's build tools. That step fetches none. Instead it
 * sets aside the folder that is being installed into, and leaves there a link to the clone, which is soon deleted.
 * It does so before any script of ours runs, for any package that needs building, so this can only undo it.
 */
function mendGlobalInstall() {
  const modules = join(prefix, 'lib', 'node_modules');
  const target = join(modules, NAME);
  if (existsSync(target) && realpathSync(target) === process.cwd()) {
    const setAside = readdirSync(modules)
      .filter((name) => name.startsWith(`.${NAME}-`))
      .map((name) => join(modules, name))
      .sort((a, b) => statSync(a).ctimeMs - statSync(b).ctimeMs);
    unlinkSync(target);
    if (setAside.length) renameSync(setAside.at(-1), target);
    // Whatever was unpacked through the link meanwhile.
    if (existsSync('node_modules')) cpSync('node_modules', join(target, 'node_modules'), { recursive: true });
  }
  const flags = ['--global=false', '--prefix=.', '--include=dev', '--ignore-scripts', '--no-audit'];
  execFileSync(process.execPath, [npm, 'ci', ...flags], { stdio: 'inherit' });
}

if (isGlobal === 'true' && /git-clone\w+$/.test(process.cwd()) && !existsSync('node_modules/typescript'))
  mendGlobalInstall();
await import('./build.js');
