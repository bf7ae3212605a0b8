/** The build runs this, for the files that come from the tables and the schemas. */
import { mkdirSync, writeFileSync } from 'node:fs';
import * as z from 'zod/mini';
import { CHIP_TYPES } from '../config/chip-types.ts';
import { configSchema } from '../config/schema.ts';
import { firmwareFor } from '../deploy/espruino/firmware.ts';
import { profileSchema } from '../maps/lists/profile-schema.ts';
import { PROFILES } from '../profiles/index.ts';

type Node = Record<string, unknown>;

function writeSchema(name: string, schema: z.ZodMiniType): void {
  const override = ({ jsonSchema }: { jsonSchema: Node }): void => {
    const properties = (jsonSchema.properties ?? {}) as Record<string, Node>;
    if (properties.profile)
      properties.profile = {
        anyOf: [{ enum: PROFILES.map((profile) => profile.name) }, { type: 'string', pattern: '[./]' }],
      };
    // A key whose entries are all commented out.
    if (jsonSchema.type === 'object') jsonSchema.type = ['object', 'null'];
    if (properties.type && properties.bus) properties.type = { enum: Object.keys(CHIP_TYPES) };
  };
  const json = z.toJSONSchema(schema, { target: 'draft-7', unrepresentable: 'any', override });
  writeFileSync(`dist/${name}.schema.json`, `${JSON.stringify(json, undefined, 2)}\n`);
}

writeSchema('config', configSchema);
writeSchema('profile', profileSchema);
mkdirSync('dist/espruino');
for (const { name } of PROFILES.filter((profile) => !profile.isGateway)) {
  writeFileSync(`dist/espruino/${name}.js`, await firmwareFor(undefined, { profile: name }));
}
