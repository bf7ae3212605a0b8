import { resolve } from 'node:path';
import { isProfileFile } from '../config/profile-files.ts';
import { configTemplate } from '../config/template.ts';
import { printable } from '../text/log.ts';
import { writeNewFile } from '../text/text-file.ts';
import { modelFrom } from './describe.ts';
import { print } from './output.ts';

export async function init(
  given: string | undefined,
  flags: { profile?: string; option?: Record<string, string>; output?: string },
): Promise<void> {
  const name = given ?? flags.profile ?? 'mm3010';
  const model = await modelFrom(name, flags.option);
  const text = printable(
    configTemplate(model, isProfileFile(name) ? JSON.stringify(resolve(name)) : model.profile.name),
  );
  if (flags.output === undefined) {
    process.stdout.write(text);
    return;
  }
  writeNewFile(flags.output, text);
  print(`wrote ${flags.output}`);
}
