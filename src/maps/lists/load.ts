/** A user's own device, from a YAML file or a register list in CSV. */

import { basename, dirname, extname, resolve } from 'node:path';
import { EXCEPTION_FLAG } from '../../core/protocol.ts';
import { completeTable, type Definition } from '../../profiles/define.ts';
import { FORMATS } from '../../profiles/pack.ts';
import type { FormatName, OptionSpec, Profile, Row, Table } from '../../profiles/table.ts';
import { tableProblems } from '../../profiles/validate.ts';
import { ConfigError, UsageError } from '../../text/errors.ts';
import { LIMITS } from '../../text/limits.ts';
import { checkName } from '../../text/names.ts';
import { validate } from '../../text/validate.ts';
import { YamlFile } from '../../text/yaml-file.ts';
import { pickFormat } from '../formats.ts';
import { readCsvList } from './csv-list.ts';
import { NUMBERINGS, profileSchema } from './profile-schema.ts';
import { readRows } from './rows.ts';
import type { Reading, RegisterList } from './source.ts';

function readingOptions(presets: Partial<Reading>): Record<keyof Reading, OptionSpec> {
  const choice = (key: keyof Reading, description: string, choices: string[]): OptionSpec => ({
    kind: 'choice',
    description,
    choices,
    default: presets[key] ?? choices[0],
  });
  return {
    numbering: choice('numbering', 'how the addresses are meant', NUMBERINGS),
    decimal: choice('decimal', 'the decimal mark', ['auto', 'point', 'comma']),
    space: choice('space', 'where registers are that do not say', ['holding', 'input']),
    wordOrder: choice('wordOrder', 'of 32-bit values that do not say', ['high-first', 'low-first']),
  };
}

function makeTable(path: string, list: RegisterList, reading: Reading, policies: Partial<Definition>): Table {
  const rows = readRows(list, reading);
  // An exported map has address -1 for a row that the wire cannot reach.
  const addressOffset = rows.some((row) => row.address === -1) ? 1 : 0;
  for (const row of rows) row.address += addressOffset;
  const table = completeTable({ ...policies, rows, addressOffset, notices: list.notices });
  const problem = tableProblems(table)[0];
  if (!problem) return table;
  throw new UsageError(
    problem.row
      ? `${list.rows[table.rows.indexOf(problem.row)].where}: "${problem.row.name}": ${problem.message}`
      : `${path}: ${problem.message}`,
  );
}

function nameFrom(path: string): string {
  const stem = basename(path, extname(path)).normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
  return (
    stem
      .replace(/[^a-z\d_]+/g, '-')
      .replace(/^[-_]+|-$/g, '')
      .slice(0, LIMITS.nameLength - 4) || 'device'
  );
}

function asCell(value: unknown): string | undefined {
  if (typeof value !== 'object') return value === undefined ? undefined : String(value).trim() || undefined;
  return (Array.isArray(value) ? value : Object.entries(value as object).map((entry) => entry.join('='))).join('|');
}

function readReplies(yaml: YamlFile, given: Record<string, unknown>): NonNullable<Table['replies']> {
  return Object.entries(given).map(([key, value]) => {
    const texts = [key, typeof value === 'string' ? value : (yaml.sourceOf(['replies', key]) ?? '')].map((text) =>
      text.replaceAll(' ', ''),
    );
    const [request, reply] = texts.map((text) => [...Buffer.from(text, 'hex')]);
    const isHex = texts.every((text) => /^([\da-f]{2}){1,253}$/i.test(text));
    const isRefusal = reply[0] === (request[0] | EXCEPTION_FLAG) && reply.length === 2 && reply[1] > 0;
    if (isHex && request[0] > 0 && request[0] < EXCEPTION_FLAG && (reply[0] === request[0] || isRefusal))
      return { request, reply };
    throw new ConfigError(
      ['replies', key],
      'give a request and its reply in hex, from the function code on, as in "03 00 10 00 01": "83 04"',
    );
  });
}

async function loadYaml(path: string): Promise<Profile> {
  const yaml = new YamlFile(path);
  const file = await yaml.explain(() => validate(profileSchema, yaml.data));
  const name = await yaml.explain(() => checkName(file.name ?? nameFrom(path), ['name']));
  const replies = await yaml.explain(() => readReplies(yaml, file.replies ?? {}));
  if (!(file.registers ?? file.replies ?? file.functions))
    throw new UsageError(`${path}: registers: this key is required`);
  const list: RegisterList =
    typeof file.registers === 'string'
      ? readCsvList(resolve(dirname(path), file.registers))
      : {
          decimal: 'point',
          notices: [],
          rows: (file.registers ?? []).map((register, index) => ({
            where: `${path}:${yaml.lineOf(['registers', index])}`,
            cells: {
              ...Object.fromEntries(Object.entries(register).map(([field, value]) => [field, asCell(value)])),
              // As written: YAML would make plain numbers of 0x10, 00001 and 40001.10.
              address: yaml.sourceOf(['registers', index, 'address']) ?? asCell(register.address),
            },
          })),
        };
  const { identity, serverId, maxRegisters } = file;
  const limits = { readWords: maxRegisters, writeWords: maxRegisters && Math.min(maxRegisters, 123) };
  const policies: Partial<Definition> = {
    functions: file.functions,
    replies: replies.length ? replies : undefined,
    sharedSpaces: file.sharedSpaces,
    exceptions: file.readOnlyWrites === 'ignore' ? { readOnly: 'ignore' } : undefined,
    address: { preset: file.address ?? 1 },
    ports: [
      { bauds: [], baud: file.baud ?? 9600, formats: FORMATS, format: pickFormat(FORMATS, file) as FormatName, limits },
    ],
    identity: identity && [identity.vendor, identity.product, identity.revision],
    serverId: serverId === undefined ? undefined : [...Buffer.from(serverId, 'latin1')],
  };
  return {
    name,
    title: file.title ?? name,
    files: [resolve(path), ...(typeof file.registers === 'string' ? [resolve(dirname(path), file.registers)] : [])],
    options: readingOptions(file),
    table: (options) => makeTable(path, list, options as unknown as Reading, policies),
  };
}

/** A list's rows as they stand, for a device that has a table of its own. */
export function loadRows(path: string): Row[] {
  return readRows(readCsvList(path), { numbering: 'auto', decimal: 'auto', space: 'holding', wordOrder: 'high-first' });
}

export async function loadProfileFile(path: string): Promise<Profile> {
  if (/\.(ya?ml|json)$/i.test(path)) return loadYaml(path);
  if (/\.(xlsx?|ods)$/i.test(path)) throw new UsageError(`${path} is a spreadsheet; save it as CSV first`);
  const list = readCsvList(path);
  return {
    name: nameFrom(path),
    title: basename(path),
    files: [resolve(path)],
    options: readingOptions({}),
    table: (options) => makeTable(path, list, options as unknown as Reading, {}),
  };
}
