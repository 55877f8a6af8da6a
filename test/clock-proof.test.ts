// What `exhaustive` reports, against every order of moves, where readings of the clock and async waits matter.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeProgram } from '../engine/hosts/program.ts';
import type { Rules } from '../engine/protocol/program.ts';
import { search } from '../engine/search/search.ts';
import { engineFor, everyOutcome, folderWith } from './heddle.ts';

const PRELUDE = `
  const { Worker, isMainThread, parentPort, workerData } = require('node:worker_threads');
  const cells = workerData ?? new Int32Array(new SharedArrayBuffer(16));
  const seen = [];
  const note = (value) => seen.push(value);
  const began = Date.now();
  const age = () => Date.now() - began;
  const start = () => new Worker(__filename, { workerData: cells });
  const waitFor = (index, ms) => Promise.resolve(Atomics.waitAsync(cells, index, 0, ms).value).then((how) => note(index + how));
  if (isMainThread) process.on('exit', () => console.log(...seen));`;

test.each<[string, string, string, Partial<Rules>?]>([
  [
    'a late reading in either thread',
    'start(); note(Atomics.load(cells, 0)); note(age())',
    'Atomics.load(cells, 1); Atomics.store(cells, 0, age() + 1)',
  ],
  [
    'a late reading beside a timer',
    'start(); setTimeout(() => note(Atomics.load(cells, 0) + "@" + age()), 30)',
    'Atomics.load(cells, 1); Atomics.store(cells, 0, age() + 1)',
  ],
  ['async waits on two cells', 'waitFor(0); waitFor(1); start()', 'Atomics.notify(cells, 1); Atomics.notify(cells, 0)'],
  ['timeouts against a wake-up', 'waitFor(0, 10); waitFor(1, 10); start()', 'Atomics.notify(cells, 0)'],
  [
    'abrupt exits',
    'start().on("message", async (value) => note(await value)).on("exit", () => note("exit"))',
    'parentPort.postMessage(1); parentPort.postMessage(2)',
    { abruptExits: true },
  ],
  [
    'stamps in two threads',
    'start().on("message", (theirs) => note(theirs < own)); Atomics.load(cells, 1); const own = performance.now()',
    'parentPort.postMessage(performance.now())',
  ],
])('%s', async (_, main, worker, rules = {}) => {
  const source = `${PRELUDE}\nif (isMainThread) { ${main} } else { ${worker} }`;
  const file = join(folderWith({ 'main.cjs': source }), 'main.cjs');
  const { report } = await search({
    program: describeProgram({ file }),
    rules,
    strategy: 'exhaustive',
    simulations: 20_000,
    jobs: 1,
  });
  expect(report.verdict).toBe('verified');
  expect(report.outcomes.map(({ stdout }) => stdout.trim()).sort()).toEqual(everyOutcome(engineFor(file), rules, 1));
});
