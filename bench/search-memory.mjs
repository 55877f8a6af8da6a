// Whether a long search levels off: the most memory of its process in each fifth of the time. DURATION=600 is ten minutes.
import { figure, importSource, printTable, workload } from './lib/measure.mjs';

const { describeProgram, search } = await importSource('engine/search/search.ts', 'engine/hosts/program.ts');
const seconds = Number(process.env.DURATION ?? 20);
const MEGABYTES = 64;
const PARTS = 5;

const rows = [];
for (const strategy of (process.env.STRATEGIES ?? 'auto,exhaustive').split(',')) {
  const peaks = new Array(PARTS).fill(0);
  const onProgress = (progress) => {
    const part = Math.min(PARTS - 1, Math.floor((PARTS * progress.seconds) / seconds));
    peaks[part] = Math.max(peaks[part], process.memoryUsage.rss() / 2 ** 20);
  };
  const program = describeProgram({ file: workload('signature.mjs'), args: ['3', '40'] });
  const { report } = await search({ program, strategy, seconds, jobs: 1, megabytes: MEGABYTES }, { onProgress });
  rows.push([strategy, report.simulations.toLocaleString('en-US'), peaks.map(figure).join(', ')]);
}
printTable(
  [
    `\`signature.mjs 3 40\`, ${seconds} s, \`--memory ${MEGABYTES}\``,
    'Simulations',
    'Peak MB of the process in each fifth',
  ],
  rows,
);
