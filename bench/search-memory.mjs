// Whether a long search levels off: the live heap of its one job, in each fifth of the time. DURATION=600 is ten minutes.
import { figure, importSource, printTable, workload } from './lib/measure.mjs';

const { describeProgram, search } = await importSource('engine/search/search.ts', 'engine/hosts/program.ts');
const seconds = Number(process.env.DURATION ?? 20);
const MEGABYTES = 64;
const PARTS = 5;

const rows = [];
for (const strategy of (process.env.STRATEGIES ?? 'auto,exhaustive').split(',')) {
  const peaks = new Array(PARTS).fill(0);
  let measuredAt = 0;
  const onProgress = (progress) => {
    if (progress.seconds < measuredAt + seconds / 50) return;
    measuredAt = progress.seconds;
    globalThis.gc();
    const part = Math.min(PARTS - 1, Math.floor((PARTS * progress.seconds) / seconds));
    peaks[part] = Math.max(peaks[part], process.memoryUsage().heapUsed / 2 ** 20);
  };
  const program = describeProgram({ file: workload('signature.mjs'), args: ['3', '40'] });
  const { report } = await search({ program, strategy, seconds, jobs: 1, megabytes: MEGABYTES }, { onProgress });
  rows.push([
    strategy,
    report.simulations.toLocaleString('en-US'),
    peaks.map(figure).join(', '),
    figure(process.memoryUsage.rss() / 2 ** 20),
  ]);
}
printTable(
  [
    `\`signature.mjs 3 40\`, ${seconds} s, \`--memory ${MEGABYTES}\``,
    'Simulations',
    'Peak live MB in each fifth',
    'Process MB at the end',
  ],
  rows,
);
