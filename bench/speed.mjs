// Simulations a second, each against its yardstick, measured in turns so that both see the same machine.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { CLI, figure, median, printTable, ROOT, timeNode, workload } from './lib/measure.mjs';

const ROUNDS = 9;
const out = mkdtempSync(join(tmpdir(), 'heddle-bench-'));

/** fast-check's scheduler on three tasks of four scheduled awaits: runs a second. */
async function yardstick() {
  const numRuns = 20_000;
  const property = fc.asyncProperty(fc.scheduler(), async (scheduler) => {
    let finished = 0;
    const task = async () => {
      for (let i = 0; i < 4; i++) await scheduler.schedule(Promise.resolve()).then(() => finished++);
    };
    await scheduler.waitFor(Promise.all([task(), task(), task()]));
    return finished === 12;
  });
  const began = performance.now();
  await fc.assert(property, { numRuns });
  return numRuns / ((performance.now() - began) / 1000);
}

function explore(file, args, flags) {
  const result = timeNode([CLI, 'explore', file, '--json', '--out', out, ...flags.split(' '), '--', ...args]);
  if (!result.json?.verdict) throw new Error(`explore ${file} failed: ${result.stdout}`);
  return result;
}

function rate(name, args, flags) {
  const { json } = explore(workload(name), args, flags);
  return json.simulations / json.seconds;
}

const plainSeconds = (file, args) => median([1, 2, 3].map(() => timeNode([file, ...args]).seconds));
const LOST_UPDATE = join(ROOT, 'test/programs/cases/threads/lost-update.mjs');
const counter = (adds) => ['counter', '3', String(adds)];
const EXHAUSTIVE = '--strategy exhaustive --events fixed';

const ROWS = [
  {
    work: '`traces.mjs counter 3 4`, exhaustive, events fixed',
    against: 'the yardstick',
    unit: '/s',
    measure: async () => [rate('traces.mjs', counter(4), `${EXHAUSTIVE} --jobs 1`), await yardstick()],
  },
  {
    work: '`tasks.mjs`, random',
    against: 'the yardstick',
    unit: '/s',
    measure: async () => [rate('tasks.mjs', [], '--strategy random --time 3 --jobs 1'), await yardstick()],
  },
  {
    work: '`signature.mjs 3 10`, random',
    against: 'rerunning it on plain Node',
    unit: '/s',
    measure: () => [
      rate('signature.mjs', ['3', '10'], '--strategy random --time 3 --jobs 1'),
      1 / plainSeconds(workload('signature.mjs'), ['3', '10']),
    ],
  },
  {
    work: '`heddle explore lost-update.mjs`, the whole process',
    against: 'one plain run (less is better)',
    unit: ' s',
    measure: () => [explore(LOST_UPDATE, [], '--seed 1').seconds, plainSeconds(LOST_UPDATE, [])],
  },
  {
    work: '`traces.mjs counter 3 4`, random, two jobs',
    against: 'one job',
    unit: '/s',
    measure: () => [2, 1].map((jobs) => rate('traces.mjs', counter(4), `--strategy random --time 4 --jobs ${jobs}`)),
  },
];

const rows = [];
for (const { work, against, unit, measure } of ROWS) {
  const pairs = [];
  for (let round = 0; round < ROUNDS; round++) pairs.push(await measure());
  const [heddle, other] = [0, 1].map((side) => figure(median(pairs.map((pair) => pair[side]))) + unit);
  rows.push([work, heddle, `${against}: ${other}`, `${figure(median(pairs.map(([a, b]) => a / b)))}×`]);
}
rmSync(out, { recursive: true });
printTable(['Work', 'Heddle', 'Against', 'Ratio'], rows);
