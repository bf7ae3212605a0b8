/** What wiring needs of the machine, with the fix when it is not there. */
import { accessSync, constants } from 'node:fs';
import { createRequire } from 'node:module';
import { Failure, messageOf } from './failure.ts';
import { errorCode } from './libc.ts';

export function loadOptional<T>(name: string, purpose: string): T {
  try {
    return createRequire(import.meta.url)(name) as T;
  } catch (error) {
    throw new Failure(
      `${purpose} need the native module ${name}, which did not load (${messageOf(error).split('\n')[0]}). ` +
        'Run "sudo apt install build-essential python3", then install iobox again.',
    );
  }
}

export function checkDeviceFile(path: string, group: string, howToEnable: string): void {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') throw new Failure(`${path} does not exist. ${howToEnable}`);
    throw new Failure(`no permission to use ${path}. Run "sudo usermod -aG ${group} $USER", then log in again.`);
  }
}
