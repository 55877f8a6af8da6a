// What rounds are worth when a bug lies deep in a run. Each search starts cold. ONLY=TEXT keeps the rows with that text.
import { coldSearch, SEEDS, showCount } from './lib/first-bug.mjs';
import { median, printTable, workload } from './lib/measure.mjs';

const SECONDS = 10;
const NEVER = Number.POSITIVE_INFINITY;
const searches = [
  ['`auto`', {}],
  ['`auto`, with every round from the start', { retire: false }],
  ['`pct`', { strategy: 'pct' }],
].filter(([name]) => new RegExp(process.env.ONLY ?? '').test(name));

const rows = [];
for (const [name, options] of searches) {
  const times = [];
  for (let seed = 0; seed < Math.min(SEEDS, 3); seed++) {
    times.push((await coldSearch(workload('deep.mjs'), ['100000'], { ...options, seed, seconds: SECONDS })).seconds);
  }
  rows.push([
    name,
    `${times.filter((time) => time < NEVER).length} of ${times.length}`,
    showCount(median(times), SECONDS),
  ]);
}
printTable(['Behind 100,000 harmless accesses', `Found within ${SECONDS} s`, 'Median seconds'], rows);
