import { printable } from '../text/log.ts';
import type { Progress } from '../tools/selftest/report.ts';
import type { SelftestFlags } from '../tools/selftest/selftest.ts';
import { runSelftest } from '../tools/selftest/selftest.ts';
import { modelFrom } from './describe.ts';
import { errorLog, print, printJson } from './output.ts';

const FAILURES_SHOWN = 5;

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

export async function selftest(flags: SelftestFlags): Promise<void> {
  const report = await runSelftest(await modelFrom(flags.profile, flags.option), flags, progress, errorLog);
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
