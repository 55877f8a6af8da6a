// What hints are worth in a long, noisy program.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { overSeeds, showMedian, withEngine } from './lib/first-bug.mjs';
import { figure, median, printTable, ROOT } from './lib/measure.mjs';
import { HINTS, noisyProgram } from './lib/noisy.mjs';

const MOST = 1000;
const folder = join(ROOT, 'out', 'bench');
mkdirSync(folder, { recursive: true });

const results = HINTS.map((hint) => {
  const file = join(folder, `noisy-${hint}.mjs`);
  const { text, options } = noisyProgram(hint, file);
  writeFileSync(file, text);
  return [hint, withEngine(file, [], (engine) => overSeeds(engine, options, MOST))];
});
const plain = median(new Map(results).get('none'));
const gain = (counts) => `${plain > MOST ? '>' : ''}${figure(Math.min(MOST, plain) / median(counts))}×`;
printTable(
  ['Hint', 'Median simulations', 'Fewer by'],
  results.map(([hint, counts]) => [hint, showMedian(counts, MOST), hint === 'none' ? '' : gain(counts)]),
);
