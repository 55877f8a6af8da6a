// Live runs against plain Node. Every figure here is measured, for the whole process.
// REPEATS=100 makes the full check that a racy program has one output.
import { spawn, spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { CLI, figure, median, printTable, ROOT, workload } from './lib/measure.mjs';

const REPEATS = Number(process.env.REPEATS ?? 5);
const SAMPLES = 5;
const LIVE_MODES = ['turns', 'shtab', 'serial'];

function measure(args) {
  const began = performance.now();
  const options = { encoding: 'utf8', maxBuffer: 1 << 28, stdio: ['ignore', 'pipe', 'inherit', 'pipe'] };
  const { status, output } = spawnSync(process.execPath, ['-r', join(ROOT, 'bench/lib/usage.cjs'), ...args], options);
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0) throw new Error(`${args.join(' ')} exited with ${status}`);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(output[3]);
  return { stdout: output[1], seconds, cpu: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1024 };
}

const native = ([name, ...args]) => measure([workload(name), ...args]);
const heddle = ([name, ...args], ...flags) => measure([CLI, 'run', ...flags, workload(name), '--', ...args]);
const live = (program, mode, ...flags) => heddle(program, '--live', '--mode', mode, ...flags);
const title = (program) => program.join(' ').replace('modes/', '');

const SPEEDS = [
  { program: ['matmul.mjs', '2', '1000'] },
  { program: ['signature.mjs', '2', '20000000'], racy: true },
  { program: ['modes/contention.mjs', '100000'] },
  { program: ['modes/service.mjs', '3000'] },
];

printTable(
  ['Program', 'Native, s', ...LIVE_MODES.map((mode) => `${mode}: wall (CPU)`), 'serial ÷ shtab'],
  SPEEDS.map(({ program, racy }) => {
    const samples = Array.from({ length: SAMPLES }, () => [
      native(program),
      ...LIVE_MODES.map((mode) => live(program, mode)),
    ]);
    if (!racy && samples.flat().some(({ stdout }) => stdout !== samples[0][0].stdout)) {
      throw new Error(`${title(program)} printed something else live`);
    }
    const ratio = (top, bottom, of) => `${median(samples.map((runs) => runs[top][of] / runs[bottom][of])).toFixed(2)}×`;
    const columns = LIVE_MODES.map((_, at) => `${ratio(at + 1, 0, 'seconds')} (${ratio(at + 1, 0, 'cpu')})`);
    return [title(program), figure(median(samples.map(([run]) => run.seconds))), ...columns, ratio(3, 2, 'seconds')];
  }),
);

const JOBS = ['15000', '150000'];
printTable(
  ['Peak memory of service.mjs, MB', ...JOBS.map((jobs) => `${figure(Number(jobs))} jobs`)],
  [
    ['native', ...JOBS.map((jobs) => figure(native(['modes/service.mjs', jobs]).megabytes))],
    ['live shtab', ...JOBS.map((jobs) => figure(live(['modes/service.mjs', jobs], 'shtab').megabytes))],
  ],
);

const LONG = ['signature.mjs', '4', '2000000'];
const SHORT = ['signature.mjs', '4', '1000'];
const RUNS = [
  ['native', LONG, () => native(LONG)],
  ...['serial', 'shtab'].map((mode) => [
    `live ${mode}`,
    LONG,
    (quantum) => live(LONG, mode, '--quantum', `${100 * quantum}`),
  ]),
  ...['serial', 'shtab', 'tm', 'tmfwd'].map((mode) => [
    mode,
    SHORT,
    (quantum) => heddle(SHORT, '--mode', mode, '--quantum', `${quantum}`),
  ]),
];

/** Does `work` while every processor is also kept busy. */
function underLoad(work) {
  const spinners = Array.from({ length: availableParallelism() }, () => spawn(process.execPath, ['-e', 'for (;;);']));
  try {
    return work();
  } finally {
    for (const spinner of spinners) spinner.kill();
  }
}

printTable(
  ['Run', 'Program', `Outputs in ${REPEATS} runs, every other one under load`, 'With another quantum'],
  RUNS.map(([name, program, run]) => {
    const once = () => run(100).stdout;
    const outputs = new Set(Array.from({ length: REPEATS }, (_, at) => (at % 2 === 1 ? underLoad(once) : once())));
    if (name === 'native') return [name, title(program), outputs.size, ''];
    if (outputs.size > 1) process.exitCode = 1;
    return [name, title(program), outputs.size, outputs.has(run(101).stdout) ? 'the same' : 'differs'];
  }),
);
