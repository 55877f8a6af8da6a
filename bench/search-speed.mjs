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

const proofs = ['readers 13', 'lastzero 10', 'indexer 15', 'counter 3 4'].map((args) => {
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

const shared = [
  ['exhaustive, `counter 3 5`', 'counter 3 5', EXHAUSTIVE],
  ['random for 4 s, `counter 3 4`', 'counter 3 4', '--strategy random --time 4'],
  ['random for 200,000 simulations, `counter 3 4`', 'counter 3 4', '--strategy random --simulations 200000'],
].map(([name, args, flags]) => {
  const [one, two] = [1, 2]
    .map((jobs) => explore(args, `${flags} --jobs ${jobs}`))
    .map((report) => report.simulations / report.seconds);
  return [name, figure(one), figure(two), `${figure(two / one)}×`];
});
printTable(['Simulations a second', 'One job', 'Two jobs', 'Ratio'], shared);
