import type { RunFlags } from '../config/flags.ts';
import { planFrom } from '../config/flags.ts';
import { lineSettings } from '../config/line-settings.ts';
import { plannedSettings } from '../config/unit-plan.ts';
import { Failure, UsageError } from '../text/errors.ts';
import { standardOutlets } from '../text/outlet.ts';
import { refuseExisting, writeNewFile } from '../text/text-file.ts';
import type { Difference } from '../tools/overhear/shadow.ts';
import { Shadow } from '../tools/overhear/shadow.ts';
import type { SourceFlags } from '../tools/overhear/source.ts';
import { overhear } from '../tools/overhear/source.ts';
import type { Talk } from '../tools/overhear/talk.ts';
import { errorLog, print, printJson } from './output.ts';
import { sayReadyAndWait } from './overhear.ts';

const MAX_NAMES = 4;
const HEADINGS: Record<Difference['kind'], string> = {
  outcome: 'An answer against an exception or a silence',
  length: 'A reply of another length',
  'fixed value': 'A fixed value',
  'read back': 'A value read back after a write',
  reply: 'Another reply',
};

type Flags = SourceFlags &
  Pick<RunFlags, 'profile' | 'address' | 'option' | 'addressList'> & { settings?: string; json?: boolean };

function printReport({ name, address, replies, differences, coverage, settings }: ReturnType<Shadow['report']>): void {
  print(`\n${name} at address ${address}: ${replies} replies heard, ${differences.length || 'no'} differences`);
  for (const [kind, heading] of Object.entries(HEADINGS)) {
    const lines = differences
      .filter((each) => each.kind === kind)
      .map(({ where, parameters, module, iobox, count }) => {
        const names = parameters.slice(0, MAX_NAMES).join(', ') + (parameters.length > MAX_NAMES ? ', ...' : '');
        return `  ${where}${names && ` (${names})`}: the module gave ${module}, iobox ${iobox}; ${count} x`;
      });
    if (lines.length) print(`${heading}:\n${lines.join('\n')}`);
  }
  print(`The traffic covered ${coverage.asked} of ${coverage.parameters} parameters.`);
  if (Object.keys(settings).length) print(`Settings, for "write --from": ${JSON.stringify(settings)}`);
}

export async function compare(file: string | undefined, flags: Flags): Promise<void> {
  const { profile, address, option, addressList } = flags;
  const plan = await planFrom(file, { profile, address, option, addressList });
  const units = plan.units.filter((unit) => !unit.downstream);
  if (units.length === 0) throw new UsageError('a gateway has no replies of its own to compare; give a device');
  if (flags.settings !== undefined && units.length > 1)
    throw new UsageError('--settings is for one unit; --json gives those of each');
  if (flags.settings !== undefined) refuseExisting(flags.settings);
  const shadows = units.map((unit) => new Shadow(unit));
  const answered = new Set<number>();
  const talk = (heard: Talk): void => {
    if (heard.reply) answered.add(heard.request[0]);
    for (const shadow of shadows) shadow.talk(heard, shadows.length === 1);
  };
  const port = [...units[0].ports.keys()].find(({ kind }) => kind === 'serial')?.config ?? {};
  const usual = lineSettings(plannedSettings(units[0]), 0, port);
  const medium = await overhear({ mode: port.mode, ...flags }, usual, { talk }, errorLog, sayReadyAndWait(flags.json));
  await standardOutlets().output.drained();
  const reports = shadows.map((shadow) => shadow.report());
  if (flags.json) printJson(reports);
  else reports.forEach(printReport);
  if (flags.settings !== undefined && reports[0].replies)
    writeNewFile(flags.settings, `${JSON.stringify(reports[0].settings, undefined, 2)}\n`);
  const unheard = reports.find(({ replies }) => replies === 0);
  const advice = answered.size ? `These answered: ${[...answered].join(', ')}; check --address.` : medium.advice;
  if (unheard)
    throw new Failure(`nothing was heard from a module at address ${unheard.address}, so nothing is proved. ${advice}`);
  if (reports.some(({ differences }) => differences.length)) process.exitCode = 1;
}
