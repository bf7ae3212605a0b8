/** The `modbus:` section of a Home Assistant configuration. */
import type { KeyPath } from '../../text/errors.ts';
import type { YamlFile } from '../../text/yaml-file.ts';
import type { RegisterList, SourceRow } from './source.ts';

type Entity = Record<string, unknown>;

/** Each kind of entity, and the space that it is in unless it says. */
const PLATFORMS = {
  switches: 'holding',
  lights: 'holding',
  fans: 'holding',
  covers: 'holding',
  climates: 'holding',
  sensors: 'holding',
  binary_sensors: 'coil',
};
const DIALECT = { numbering: 'zero-based' };

function entriesOf(value: unknown): [number, Entity][] {
  return [...[value].flat().entries()].filter(
    (entry): entry is [number, Entity] => typeof entry[1] === 'object' && entry[1] !== null,
  );
}

function hubsOf(data: unknown): [KeyPath, Entity][] {
  const section = (data as Entity | null)?.modbus ?? data;
  const top = section === data ? [] : ['modbus'];
  return entriesOf(section)
    .filter(([, hub]) => Object.keys(PLATFORMS).some((platform) => platform in hub))
    .map(([index, hub]) => [Array.isArray(section) ? [...top, index] : top, hub]);
}

export function isHomeAssistant(data: unknown): boolean {
  return hubsOf(data).length > 0;
}

const text = (value: unknown): string | undefined =>
  value === undefined || value === null ? undefined : String(value);

/** An entity's own register, and the others that it names. */
function registersOf(platform: keyof typeof PLATFORMS, entity: Entity): SourceRow['cells'][] {
  const name = text(entity.name);
  const isMeasured = platform === 'sensors' || platform === 'climates';
  const space = text(entity.input_type ?? entity.write_type) ?? PLATFORMS[platform];
  const isCustom = entity.data_type === 'custom' && entity.structure !== undefined;
  const isText = entity.data_type === 'string';
  const number = {
    type:
      isCustom && /^[<>!]\w$/.test(String(entity.structure))
        ? text(entity.structure)
        : isCustom
          ? 'u16'
          : (text(entity.data_type) ?? 'i16'),
    wordOrder: entity.swap === 'none' ? undefined : text(entity.swap),
    scale: text(entity.scale),
    offset: text(entity.offset),
    unit: text(entity.unit_of_measurement),
  };
  const copies = 1 + Number(entity.virtual_count ?? entity.slave_count ?? 0);
  const width = /64/.test(number.type ?? '') ? 4 : /32/.test(number.type ?? '') ? 2 : 1;
  const registers =
    isCustom || isText ? text(entity.count) : copies > 1 ? String(copies * (isMeasured ? width : 1)) : undefined;
  const role = isMeasured || platform === 'binary_sensors' ? undefined : 'output';
  const rows: SourceRow['cells'][] = [
    { name, address: text(entity.address), space: space.replace(/s$/, ''), registers, role, ...(isMeasured && number) },
  ];
  for (const [key, value] of Object.entries(entity)) {
    if (!/_(register|coil|address)$|^verify$/.test(key) || key === 'device_address') continue;
    for (const each of new Set([value].flat())) {
      const nested = typeof each === 'object' ? (each as Entity | null) : { address: each };
      const own =
        text(nested?.input_type ?? entity[`${key}_type`]) ??
        (key.endsWith('coil') ? 'coil' : key === 'verify' ? rows[0].space : 'holding');
      if (nested?.address === undefined) continue;
      rows.push({
        name: `${name} ${key.replace('_register', '').replaceAll('_', ' ')}`,
        address: text(nested.address),
        space: own,
        ...(key === 'target_temp_register' && number),
      });
    }
  }
  return rows;
}

export function homeAssistantList(path: string, yaml: YamlFile): RegisterList {
  const hubs = hubsOf(yaml.data);
  const rows = new Map<string, SourceRow>();
  for (const [at, hub] of hubs) {
    for (const platform of Object.keys(PLATFORMS) as (keyof typeof PLATFORMS)[]) {
      for (const [index, entity] of entriesOf(hub[platform])) {
        const slave = `${hubs.length > 1 ? `${text(hub.name) ?? at.at(-1)}/` : ''}${text(entity.slave ?? entity.device_address) ?? 1}`;
        for (const cells of registersOf(platform, entity)) {
          // Several entities often show one register. Those that write come first, and the widest wins.
          const key = [slave, cells.space, cells.address ?? rows.size].join();
          const size = (each: SourceRow['cells']): number =>
            Number(each.registers ?? Number(/\d+/.exec(each.type ?? '') ?? 16) / 16);
          const other = rows.get(key);
          if (other && size(other.cells) >= size(cells)) continue;
          rows.set(key, {
            where: `${path}:${yaml.lineOf([...at, platform, index])}`,
            cells: { ...cells, slave },
            dialect: DIALECT,
          });
        }
      }
    }
  }
  const [first] = rows.values();
  return {
    rows: [...rows.values()],
    decimal: 'point',
    isBorrowed: true,
    address: Number(first?.cells.slave) || undefined,
  };
}
