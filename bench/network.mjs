// What the virtual network costs: an Express app against rerunning it, and how a run grows with its data and its sockets.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, figure, medianOf, printTable, ROOT, timeNode, workload } from './lib/measure.mjs';

const explore = (file, flags, args = []) =>
  timeNode([CLI, 'explore', file, '--jobs', '1', '--seed', '1', '--json', ...flags, '--', ...args]).json;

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

/** Seconds for one simulation in a warm host. Each workload draws a random number, so each simulation runs its code. */
function cost(name, size) {
  const flags = (count) => ['--strategy', 'random', '--slack', '0', '--time', '600', '--simulations', String(count)];
  const seconds = (count) => explore(workload(`network/${name}`), flags(count), [String(size)]).seconds;
  return (seconds(12) - seconds(4)) / 8;
}

const GROWTHS = [
  ['A download of 10 MB, and of 100 MB', 'download.mjs', 10],
  ['100 connections, and 1,000', 'connections.mjs', 100],
];
printTable(
  ['One simulation', 'A tenth (ms)', 'All (ms)', 'Ratio'],
  GROWTHS.map(([title, name, tenth]) => {
    const [small, large] = [cost(name, tenth), cost(name, 10 * tenth)];
    return [title, figure(1000 * small), figure(1000 * large), `${figure(large / small)}×`];
  }),
);
