import { mm3010 } from './mm3010/index.ts';
import type { Profile } from './table.ts';

export const PROFILES: Profile[] = [mm3010];
