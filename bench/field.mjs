// What the field costs: a live run under `--avoid` against one without, and replicas against a single live run.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CLI, figure, median, printTable, ROOT, timeNode } from './lib/measure.mjs';

const program = (name) => join(ROOT, 'test', 'programs', 'field', name);
const cwd = mkdtempSync(join(tmpdir(), 'heddle-bench-'));
const heddle = (args, input) => timeNode([CLI, ...args], { cwd, input });

/** The median seconds of each command, taken in turns so that both see the same load. */
function compare(commands, input) {
  const rounds = [0, 1, 2].map(() => commands.map((args) => heddle(args, input)));
  if (new Set(rounds.flat().map(({ status, stdout }) => `${status} ${stdout}`)).size > 1) {
    throw new Error(`The runs of ${commands[0].join(' ')} do not all give the same output`);
  }
  return commands.map((_, index) => median(rounds.map((round) => round[index].seconds)));
}

try {
  const transfers = program('transfers.mjs');
  heddle(['bugs', 'add', heddle(['explore', transfers, '--json']).json.bugs[0].package, '--library', 'bugs.json']);
  // Each worker is done within its quantum, so both runs pass, and every lock and unlock is watched.
  const live = ['run', transfers, '--live', '--quantum', '1000000000', '2', '10000'];
  const [plain, watched] = compare([live, [...live, '--avoid', 'bugs.json']]);
  printTable(
    ['Live run, 80,000 watched accesses', 'Seconds', 'Ratio'],
    [
      ['Without --avoid', figure(plain), '1'],
      ['With --avoid', figure(watched), figure(watched / plain)],
    ],
  );

  const ledger = program('ledger.mjs');
  const input = Array.from({ length: 10_000 }, (_, line) => `${line % 64} 1\n`).join('');
  const replicated = (count) => ['replicate', ledger, '--replicas', `${count}`];
  const seconds = compare([['run', ledger, '--live'], replicated(1), replicated(3)], input);
  printTable(
    ['10,000 lines of input', 'Seconds', 'Ratio'],
    ['run --live', '1 replica', '3 replicas'].map((name, at) => [
      name,
      figure(seconds[at]),
      figure(seconds[at] / seconds[0]),
    ]),
  );
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
