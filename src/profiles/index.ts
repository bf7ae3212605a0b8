import { maxPosition } from './max-position/index.ts';
import { mm3010 } from './mm3010/index.ts';
import { remio } from './remio/index.ts';
import { RMC_PROFILES } from './rmc/index.ts';
import type { Profile } from './table.ts';
import { ved903b } from './ved903b/index.ts';

export const PROFILES: Profile[] = [mm3010, ...RMC_PROFILES, remio, maxPosition, ved903b];
