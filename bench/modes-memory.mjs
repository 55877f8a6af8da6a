// Whether a live run's memory grows with its length.
import { figure, printTable } from './lib/measure.mjs';
import { live, native } from './lib/processes.mjs';

const JOBS = ['10000', '100000'];
printTable(
  ['Peak memory of service.mjs, MB', ...JOBS.map((jobs) => `${figure(Number(jobs))} jobs`)],
  [
    ['native', ...JOBS.map((jobs) => figure(native(['modes/service.mjs', jobs]).megabytes))],
    ['live shtab', ...JOBS.map((jobs) => figure(live(['modes/service.mjs', jobs], 'shtab').megabytes))],
  ],
);
