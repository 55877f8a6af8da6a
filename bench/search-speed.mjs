// How fast the exhaustive search is on the programs whose counts are known, and what a second job adds.
import { CLI, figure, median, printTable, timeNode, workload } from './lib/measure.mjs';

const EXHAUSTIVE = '--strategy exhaustive --events fixed';

function explore(args, flags) {
  const { json, stdout } = timeNode([
    CLI,
    'explore',
    workload('traces.mjs'),
    '--json',
    ...flags.split(' '),
    '--',
    ...args.split(' '),
  ]);
  if (!json?.verdict) throw new Error(`explore ${args} failed: ${stdout}`);
  return json;
}

const proofs = ['readers 13', 'lastzero 10', 'indexer 15'].map((args) => {
  const reports = [1, 2, 3].map(() => explore(args, `${EXHAUSTIVE} --jobs 1`));
  const seconds = median(reports.map((report) => report.seconds));
  return [
    `\`${args}\``,
    reports[0].simulations.toLocaleString('en-US'),
    figure(seconds),
    figure(reports[0].simulations / seconds),
  ];
});
printTable(['`traces.mjs`, exhaustive', 'Runs', 'Seconds', 'Runs a second'], proofs);

function rate(args, flags) {
  const { simulations, seconds } = explore(args, flags);
  return simulations / seconds;
}

const shared = [
  ['exhaustive, `counter 3 5`', 'counter 3 5', EXHAUSTIVE],
  ['exhaustive, `counter 2 12`', 'counter 2 12', EXHAUSTIVE],
  ['random for a million simulations, `counter 3 4`', 'counter 3 4', '--strategy random --simulations 1000000'],
].map(([name, args, flags]) => {
  const pairs = [1, 2, 3].map(() => [1, 2].map((jobs) => rate(args, `${flags} --jobs ${jobs}`)));
  const [one, two] = [0, 1].map((side) => figure(median(pairs.map((pair) => pair[side]))));
  return [name, one, two, `${figure(median(pairs.map(([alone, both]) => both / alone)))}×`];
});
printTable(['Simulations a second', 'One job', 'Two jobs', 'Ratio'], shared);
