// Simulations to the first bug for each strategy: the median over 20 seeds, and for auto also the worst.
// ONLY=TEXT keeps the programs with that in their name, and STRATEGIES=a,b those strategies.
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { coldSearch, overSeeds, SEEDS, showCount, showMedian, withEngine } from './lib/first-bug.mjs';
import { figure, printTable, ROOT, workload } from './lib/measure.mjs';

const strategies = (process.env.STRATEGIES ?? 'auto,windows,surw,pct,random,exhaustive').split(',');
const isWanted = ({ name }) => new RegExp(process.env.ONLY ?? '').test(name);

function bugsIn(group) {
  const folder = join(ROOT, 'test', 'programs', group);
  if (existsSync(join(folder, 'package.json')) && !existsSync(join(folder, 'node_modules'))) {
    console.log(`Skipped test/programs/${group}: run npm install there first.\n`);
    return [];
  }
  const cases = JSON.parse(readFileSync(join(folder, 'cases.json'), 'utf8')).filter(({ expect }) => expect === 'bug');
  return cases.map(({ file }) => {
    const name = basename(file.includes('/main.') ? dirname(file) : file).replace(/(-buggy)?\.\w+$/, '');
    return { name, file: join(folder, file), args: [] };
  });
}

const shaped = (threads) =>
  ['reorder', 'twostage'].map((shape) => ({
    name: `${shape}_${threads}`,
    file: workload(`${shape}.mjs`),
    args: [`${threads}`],
    most: threads < 100 ? 1000 : 200,
  }));

const programs = [...bugsIn('cases'), ...bugsIn('packages'), ...shaped(10), ...shaped(100)].filter(isWanted);
const rows = programs.map(({ name, file, args, most = 1000 }) =>
  withEngine(file, args, (engine) => {
    // The exhaustive search takes its schedules in one order, whatever the seed.
    const seedsOf = (strategy) => (strategy === 'exhaustive' ? 1 : SEEDS);
    const counts = strategies.map((strategy) => overSeeds(engine, { strategy }, most, seedsOf(strategy)));
    return [name, ...counts.map((seeds) => showMedian(seeds, most)), showCount(Math.max(...counts[0]), most)];
  }),
);
printTable(['Program', ...strategies, `${strategies[0]}, worst`], rows);

const cold = [];
for (const { name, file, args } of shaped(100).filter(isWanted)) {
  const { simulations, seconds } = await coldSearch(file, args, { seed: 1, seconds: 60 });
  cold.push([name, showCount(simulations, 1e9), figure(seconds)]);
}
printTable(['From a cold start, with auto', 'Simulations', 'Seconds'], cold);
