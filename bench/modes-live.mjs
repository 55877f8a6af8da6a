// Live runs against plain Node. Every figure here is measured, for the whole process.
import { figure, median, printTable } from './lib/measure.mjs';
import { live, native, title } from './lib/processes.mjs';

const SAMPLES = 3;
const LIVE_MODES = ['turns', 'shtab', 'serial'];

const SPEEDS = [
  { program: ['matmul.mjs', '2', '1000'] },
  { program: ['signature.mjs', '2', '5000000'], racy: true },
  { program: ['modes/contention.mjs', '30000'] },
  { program: ['modes/service.mjs', '1000'] },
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
