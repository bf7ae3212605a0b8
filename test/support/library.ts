import { onTestFinished } from 'vitest';
import { start } from '../../src/index.ts';

/** A box in this process, stopped when the test ends. */
export async function startBox(config) {
  const warnings = [];
  const box = await start(
    { units: [{ profile: 'mm3010' }], ...config },
    { onWarning: (message) => warnings.push(message) },
  );
  onTestFinished(() => box.stop());
  return { ...box, warnings };
}
