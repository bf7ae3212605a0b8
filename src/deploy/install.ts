import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { stringify } from 'yaml';
import { type RunFlags, requireRunnable, withPlan } from '../config/flags.ts';
import type { Plan } from '../config/plan.ts';
import type { Config } from '../config/types.ts';
import { Failure, messageOf, UsageError } from '../text/errors.ts';
import type { Log } from '../text/log.ts';
import { checkName } from '../text/names.ts';
import { packageRoot } from '../text/package-root.ts';
import { piNeeds } from './pi-setup.ts';
import { SERVICE_USER, type Service, unitFile } from './unit-file.ts';

const HARDWARE_GROUPS = ['dialout', 'gpio', 'i2c', 'spi'];
/** As with make: a folder to stand for the root of the file system. */
const ROOT = process.env.DESTDIR ?? '';

export type ServiceFlags = Pick<RunFlags, 'profile' | 'address' | 'serial' | 'tcp'> & { name: string };

interface Installation {
  plan: Plan;
  service: Service;
  folder: string;
  /** What goes into that folder: each file's place in it, and where it is now or its text. */
  files: [place: string, source: { path: string } | { text: string }][];
}

function system(command: string, ...args: string[]): { ok: boolean; output: string } {
  // Without the caller's environment: the service will not have it either.
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    encoding: 'utf8',
    env: { PATH: `${process.env.PATH}:/usr/sbin:/sbin` },
  });
  return { ok: status === 0, output: error ? messageOf(error) : `${stderr}${stdout}`.trim() };
}

function must(command: string, ...args: string[]): void {
  const { ok, output } = system(command, ...args);
  if (!ok) throw new Failure(`"${command} ${args.join(' ')}" failed: ${output}`);
}

function requireSystemd(): void {
  if (!ROOT && process.getuid?.() !== 0) throw new Failure('this changes the system; run it again with sudo');
  if (!existsSync(`${ROOT}/run/systemd/system`))
    throw new Failure('this machine is not running systemd; "iobox service print" shows what to set up');
}

function unitPath(name: string): string {
  return `${ROOT}/etc/systemd/system/${checkName(name, [])}.service`;
}

/** The configuration is copied, with the files that it names, since the service's user cannot read a home directory. */
async function prepare(file: string | undefined, flags: ServiceFlags): Promise<Installation> {
  const { name, ...described } = flags;
  if (file !== undefined && Object.keys(described).length)
    throw new UsageError('give a configuration file or flags, not both');
  if (file === undefined && /[./]/.test(flags.profile ?? ''))
    throw new UsageError('for a device of your own, write a configuration file; "iobox init" starts one');
  let given: Config = { units: [] };
  const remember = (config: Config): Config => {
    given = config;
    return config;
  };
  const plan = await withPlan(file, described, remember, requireRunnable);
  const folder = `/etc/iobox/${checkName(name, [])}`;
  let base = dirname(resolve(file ?? '.'));
  const read = [...new Set([resolve(file ?? '.'), ...plan.units.flatMap(({ model }) => model.profile.files ?? [])])];
  while (read.some((path) => relative(base, path).startsWith('../'))) base = dirname(base);
  const files: Installation['files'] =
    file === undefined
      ? [['box.yaml', { text: stringify(JSON.parse(JSON.stringify(given))) }]]
      : read.map((path) => [relative(base, path), { path }]);
  const groups = HARDWARE_GROUPS.filter((group) => system('getent', 'group', group).ok);
  const command = [process.execPath, join(packageRoot(), 'dist', 'iobox.js')];
  const service = { name, command, config: join(folder, files[0][0]), state: given.state, groups };
  return { plan: { ...plan, state: given.state ?? `/var/lib/${name}` }, service, folder, files };
}

export async function unitFileFor(file: string | undefined, flags: ServiceFlags): Promise<string> {
  return unitFile((await prepare(file, flags)).service);
}

/** Fills a new folder and tries it as the service's user, so that a bad install leaves a working service as it was. */
function stage({ service, folder, files }: Installation): string {
  const staging = `${ROOT}${folder}.new`;
  rmSync(staging, { recursive: true, force: true });
  for (const [place, source] of files) {
    const target = join(staging, place);
    mkdirSync(dirname(target), { recursive: true });
    if ('path' in source) copyFileSync(source.path, target);
    else writeFileSync(target, source.text);
    // It may hold the API's token.
    chmodSync(target, 0o640);
  }
  must('chgrp', '-R', SERVICE_USER, staging);
  const asService = (...command: string[]): { ok: boolean; output: string } =>
    system('runuser', '-u', SERVICE_USER, '--', ...command);
  if (service.state && mkdirSync(service.state, { recursive: true })) must('chown', `${SERVICE_USER}:`, service.state);
  const trial = asService(...service.command, 'check', join(staging, files[0][0]));
  if (trial.ok && (!service.state || asService('test', '-w', service.state).ok)) return staging;
  rmSync(staging, { recursive: true });
  if (trial.ok)
    throw new Failure(
      `the user ${SERVICE_USER} cannot write to ${service.state}; give it that directory, or remove "state" to use /var/lib`,
    );
  throw new Failure(
    `the user ${SERVICE_USER} cannot run this; Node and iobox must be installed outside a home directory (sudo npm install -g). ${trial.output}`,
  );
}

export async function installService(file: string | undefined, flags: ServiceFlags, log: Log): Promise<void> {
  const installation = await prepare(file, flags);
  const { plan, service, folder } = installation;
  const text = unitFile(service);
  requireSystemd();
  requireOurs(service.name);
  process.umask(0o022);
  if (!system('id', SERVICE_USER).ok)
    must('useradd', '--system', '--user-group', '--no-create-home', '--shell', '/usr/sbin/nologin', SERVICE_USER);
  const staging = stage(installation);
  // Stopped under its old configuration, so that it is the old outputs that are made safe.
  if (existsSync(unitPath(service.name))) must('systemctl', 'stop', service.name);
  if (existsSync(ROOT + folder)) {
    rmSync(`${ROOT}${folder}.previous`, { recursive: true, force: true });
    renameSync(ROOT + folder, `${ROOT}${folder}.previous`);
  }
  renameSync(staging, ROOT + folder);
  mkdirSync(dirname(unitPath(service.name)), { recursive: true });
  writeFileSync(unitPath(service.name), text);
  must('systemctl', 'daemon-reload');
  must('systemctl', 'enable', service.name);
  for (const need of piNeeds(plan)) log.warn(`to do: ${need}`);
  log.info(`installed: the configuration is now ${service.config}, and settings are stored in ${plan.state}`);
  if (!system('systemctl', 'start', service.name).ok) {
    throw new Failure(
      `it starts at every boot, but has not started now and keeps trying; "journalctl -u ${service.name}" says why`,
    );
  }
}

function requireOurs(name: string): void {
  const path = unitPath(name);
  const isTaken = existsSync(path)
    ? !readFileSync(path, 'utf8').includes('iobox service install')
    : existsSync(`${ROOT}/lib/systemd/system/${name}.service`);
  if (isTaken) throw new UsageError(`the service ${name} is not one of iobox's; choose another --name`);
}

export function uninstallService(name: string): void {
  requireSystemd();
  requireOurs(name);
  if (!existsSync(unitPath(name))) throw new UsageError(`there is no service ${name}; give its --name`);
  must('systemctl', 'disable', '--now', name);
  rmSync(unitPath(name));
  must('systemctl', 'daemon-reload');
}
