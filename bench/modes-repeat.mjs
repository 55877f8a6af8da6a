// How many outputs a racy program has. REPEATS=100 makes the full check.
import { spawn } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { printTable } from './lib/measure.mjs';
import { heddle, live, native, title } from './lib/processes.mjs';

const REPEATS = Number(process.env.REPEATS ?? 4);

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
