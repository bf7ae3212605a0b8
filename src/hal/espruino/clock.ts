/** Longer than any pause between two scans. */
const JUMP_MS = 10000;

let lastSeconds = getTime();
let elapsed = 0;

/** Milliseconds since start. `getTime` can be set, as the IDE does on connecting, so its jumps are left out. */
export function monotonic(): number {
  const seconds = getTime();
  const step = 1000 * (seconds - lastSeconds);
  lastSeconds = seconds;
  if (step > 0 && step < JUMP_MS) elapsed += step;
  return elapsed;
}
