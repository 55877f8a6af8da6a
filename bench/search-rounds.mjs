// What rounds are worth when a bug lies deep in a run. Each search starts cold. ONLY=TEXT keeps the rows with that text.
import { firstBug, SEEDS, showCount, withEngine } from './lib/first-bug.mjs';
import { median, printTable, workload } from './lib/measure.mjs';

const SECONDS = 10;
const NEVER = Number.POSITIVE_INFINITY;
const searches = [
  ['`auto`', {}],
  ['`auto`, with every round from the start', { retire: false }],
  ['`pct`', { strategy: 'pct' }],
].filter(([name]) => new RegExp(process.env.ONLY ?? '').test(name));

const rows = searches.map(([name, options]) => {
  const times = Array.from({ length: Math.min(SEEDS, 3) }, (_, seed) => {
    const search = (engine) => firstBug(engine, { ...options, seed }, NEVER, SECONDS);
    const { simulations, seconds } = withEngine(workload('deep.mjs'), ['100000'], search);
    return simulations < NEVER ? seconds : NEVER;
  });
  return [name, `${times.filter((time) => time < NEVER).length} of ${times.length}`, showCount(median(times), SECONDS)];
});
printTable(['Behind 100,000 harmless accesses', `Found within ${SECONDS} s`, 'Median seconds'], rows);
