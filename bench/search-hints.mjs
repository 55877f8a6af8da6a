// What hints are worth in a long, noisy program, and what rounds are worth when a bug lies deep in a run.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { firstBug, overSeeds, SEEDS, showCount, showMedian, withEngine } from './lib/first-bug.mjs';
import { figure, median, printTable, ROOT, workload } from './lib/measure.mjs';
import { HINTS, noisyProgram } from './lib/noisy.mjs';

const MOST = 1000;
const isWanted = (name) => new RegExp(process.env.ONLY ?? '').test(name);
const folder = join(ROOT, 'out', 'bench');
mkdirSync(folder, { recursive: true });

const results = HINTS.filter(isWanted).map((hint) => {
  const file = join(folder, `noisy-${hint}.mjs`);
  const { text, options } = noisyProgram(hint, file);
  writeFileSync(file, text);
  return [hint, withEngine(file, [], (engine) => overSeeds(engine, options, MOST))];
});
const plain = median(new Map(results).get('none') ?? [Number.NaN]);
const gain = (counts) => `${plain > MOST ? '>' : ''}${figure(Math.min(MOST, plain) / median(counts))}×`;
printTable(
  ['Hint', 'Median simulations', 'Fewer by'],
  results.map(([hint, counts]) => [hint, showMedian(counts, MOST), hint === 'none' ? '' : gain(counts)]),
);

const SECONDS = 10;
const searches = {
  'auto, with rounds': {},
  'auto, every round from the start': { retire: false },
  pct: { strategy: 'pct' },
};
const rows = Object.entries(searches)
  .filter(([name]) => isWanted(name))
  .map(([name, options]) => {
    const found = Array.from({ length: Math.min(SEEDS, 5) }, (_, seed) =>
      withEngine(workload('deep.mjs'), ['100000'], (engine) => firstBug(engine, { ...options, seed }, 1e9, SECONDS)),
    );
    const hits = found.filter(({ simulations }) => simulations < 1e9);
    const seconds = median(found.map((run) => (hits.includes(run) ? run.seconds : Number.POSITIVE_INFINITY)));
    return [name, `${hits.length} of ${found.length}`, showCount(seconds, SECONDS)];
  });
printTable(['Behind 100,000 harmless accesses', `Found within ${SECONDS} s`, 'Median seconds'], rows);
