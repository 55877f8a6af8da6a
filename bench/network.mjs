// What the virtual network costs: an Express app against rerunning it, and how a run grows with its data and its sockets.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { withEngine } from './lib/first-bug.mjs';
import { CLI, figure, importSource, medianOf, printTable, ROOT, timeNode, workload } from './lib/measure.mjs';

const explore = (file, flags) =>
  timeNode([CLI, 'explore', file, '--jobs', '1', '--seed', '1', '--json', ...flags]).json;

const folder = join(ROOT, 'test', 'programs', 'web');
if (!existsSync(join(folder, 'node_modules')))
  execSync('npm ci --ignore-scripts --no-audit --no-fund', { cwd: folder });
const app = join(folder, 'express-counter.js');
const plainRate = 1 / medianOf(9, () => timeNode([app]).seconds);
const searches = ['auto', 'random'].map((strategy) => {
  const { simulations, seconds } = explore(app, ['--strategy', strategy, '--time', '10']);
  return [`\`${strategy}\`, for 10 s`, simulations / seconds];
});
printTable(
  ['An Express app with two requests', 'Runs a second', 'Against plain Node'],
  [['Plain Node', plainRate], ...searches].map(([name, rate]) => [name, figure(rate), `${figure(rate / plainRate)}×`]),
);

const { DEFAULT_RULES, Machine, playFairly, Rng } = await importSource(
  'engine/protocol/program.ts',
  'engine/machine/machine.ts',
  'engine/explore/simulation/fair.ts',
  'engine/explore/rng.ts',
);

/** Seconds for a whole run on a random schedule, in a warm host. Each workload draws a random number, so its code runs. */
function cost(name, size) {
  return withEngine(workload(`network/${name}`), [String(size)], (engine) => {
    const run = (seed) => {
      const began = performance.now();
      const machine = new Machine(engine.world, DEFAULT_RULES, { seed });
      Array.from(playFairly(machine, new Rng(seed, 0), Number.POSITIVE_INFINITY));
      if (machine.ending.status !== 'ok') throw new Error(`${name} ${size} ended in a ${machine.ending.status}`);
      return (performance.now() - began) / 1000;
    };
    for (const seed of [101, 102, 103]) run(seed);
    return medianOf(5, run);
  });
}

const GROWTHS = [
  ['A download of 10 MB, and of 100 MB', 'download.mjs', 10],
  ['100 connections, and 1,000', 'connections.mjs', 100],
];
printTable(
  ['One run', 'A tenth (ms)', 'All (ms)', 'Ratio'],
  GROWTHS.map(([title, name, tenth]) => {
    const [small, large] = [cost(name, tenth), cost(name, 10 * tenth)];
    return [title, figure(1000 * small), figure(1000 * large), `${figure(large / small)}×`];
  }),
);
