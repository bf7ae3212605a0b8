import { Box } from '../../box/box.ts';
import { modelFrom } from '../../cli/describe.ts';
import { print, printJson } from '../../cli/output.ts';
import { lineSettings, parityOf, stopBitsOf } from '../../config/line-settings.ts';
import { makePlan } from '../../config/plan.ts';
import { VIRTUAL } from '../../hal/linux/serial-device.ts';
import type { Model } from '../../maps/model.ts';
import { UsageError } from '../../text/errors.ts';
import { printable } from '../../text/log.ts';
import { serialClient } from '../client.ts';
import { errorLog, type LineFlags, lineFor, portConfig, serialPlan } from '../connect.ts';
import { Exercise } from './exercise.ts';
import { loopbackTest } from './loopback.ts';
import type { Progress, Report } from './report.ts';

const REPLY_TIMEOUT_MS = 700;
const FAILURES_SHOWN = 5;

interface SelftestFlags extends LineFlags {
  profile: string;
  option?: Record<string, string>;
  serial: string;
  master?: string;
  json?: boolean;
}

/** On standard error, so that `--json` leaves standard output to the result. */
const progress: Progress = (name, result) => {
  if (!result) return void process.stderr.write(`${name} ... `);
  const { checks, failures } = result;
  const lines = [
    failures.length ? `${failures.length} of ${checks} FAILED` : `${checks} ok`,
    ...failures.slice(0, FAILURES_SHOWN),
  ];
  process.stderr.write(`${printable(lines.join('\n  '))}\n`);
};

function loopback({ table }: Model, flags: SelftestFlags): Promise<Report> {
  const spec = table.ports[0];
  const usual = lineFor(spec, flags);
  const bauds = new Set([usual.baud, ...(flags.baud ? [] : spec.bauds.filter(Boolean))]);
  const isPinned = (flags.parity ?? flags.stopBits) !== undefined;
  const formats = isPinned
    ? [{}]
    : spec.formats.map((format) => ({ parity: parityOf(format), stopBits: stopBitsOf(format) }));
  return loopbackTest(
    flags.serial,
    [...bauds].flatMap((baud) => formats.map((format) => ({ ...usual, baud, ...format }))),
    progress,
  );
}

async function exercise({ profile, options }: Model, flags: SelftestFlags): Promise<Report> {
  // With no state directory and no wiring, nothing real can be changed.
  const box = await Box.start(
    makePlan({ units: [{ profile, options }], ports: [portConfig(flags.serial, flags)] }),
    errorLog,
  );
  try {
    const [station] = box.stations;
    const plan = serialPlan(flags.master ?? box.ports[0].address, flags);
    const client = await serialClient(plan, lineSettings(station.unit.settings, 0, flags), REPLY_TIMEOUT_MS, errorLog);
    return await new Exercise(station, client, progress).run().finally(() => client.close());
  } finally {
    await box.stop();
  }
}

export async function selftest(flags: SelftestFlags): Promise<void> {
  const model = await modelFrom(flags.profile, flags.option);
  const isVirtual = flags.serial.toLowerCase() === VIRTUAL;
  if (model.profile.isGateway)
    throw new UsageError(`${model.profile.name} has no registers to test; use a device's profile, such as rmc-d100`);
  if (isVirtual && flags.master) throw new UsageError('a virtual port brings its own master; leave --master out');
  const report = await (isVirtual || flags.master ? exercise(model, flags) : loopback(model, flags));
  if (!report.passed) process.exitCode = 1;
  if (flags.json) return printJson(report);
  const { turnaroundMs: times, crcErrors, sections } = report;
  if (times)
    print(
      `turnaround: median ${times.median} ms, least ${times.min}, 99 % within ${times.p99}, most ${times.max}; ${crcErrors} damaged frames`,
    );
  const checks = sections.reduce((sum, section) => sum + section.checks, 0);
  print(
    report.passed
      ? `PASSED: ${checks} checks`
      : `FAILED: ${sections.flatMap((section) => section.failures).length} of ${checks} checks. ${report.advice}`,
  );
}
