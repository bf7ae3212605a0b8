/** Writes di1, di2, di3 as di1-3. */
export function abbreviate(names: string[]): string {
  const runs: { stem: string; first: number; last: number }[] = [];
  for (const name of names) {
    const [, stem = name, digits] = /^(.*\D)(\d+)$/.exec(name) ?? [];
    const run = runs.at(-1);
    if (run?.stem === stem && run.last + 1 === Number(digits)) run.last++;
    else runs.push({ stem, first: Number(digits), last: Number(digits) });
  }
  return runs
    .map(({ stem, first, last }) => stem + (Number.isNaN(first) ? '' : first === last ? first : `${first}-${last}`))
    .join(', ');
}
