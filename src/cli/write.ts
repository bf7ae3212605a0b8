import { Failure, UsageError } from '../text/errors.ts';
import type { WriteFlags } from '../tools/write.ts';
import { writeAll } from '../tools/write.ts';
import type { Outcome } from '../tools/write-settings.ts';
import { modelFrom } from './describe.ts';
import { errorLog, print, printJson } from './output.ts';

export async function write(assignments: string[], flags: WriteFlags): Promise<void> {
  if (assignments.length === 0 && flags.from === undefined)
    throw new UsageError('say what to write, as NAME=VALUE or --from FILE');
  const model =
    flags.profile === undefined ? undefined : await modelFrom(flags.profile, flags.option, flags.addressList);
  const outcomes: Outcome[] = [];
  const count = (result: Outcome['result']): number => outcomes.filter((outcome) => outcome.result === result).length;
  try {
    await writeAll(assignments, model, flags, errorLog, (outcome) => {
      outcomes.push(outcome);
      if (!flags.json && outcome.result !== 'unchanged')
        print(`${outcome.name} = ${outcome.value}: ${outcome.error ?? outcome.result}`);
    });
  } catch (error) {
    if (flags.json && !(error instanceof UsageError)) printJson(outcomes);
    throw error;
  }
  if (flags.json) printJson(outcomes);
  if (count('failed'))
    throw new Failure(
      `${count('failed')} could not be written, so the address and line settings after them were left alone`,
    );
  if (flags.from === undefined || flags.json) return;
  print(
    `${count('written') + count('would write')} ${flags.dryRun ? 'to write' : 'written'}, ${count('unchanged')} already right`,
  );
  if (model?.table.commit && !flags.save && count('written'))
    print(`This device still needs "${model.table.commit}" set to 1; --save does that.`);
  if (model?.table.settingsNeedRestart && count('written'))
    print('A new address or baud rate applies when the device is next switched on.');
}
