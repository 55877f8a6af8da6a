import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Machine } from '../engine/machine/machine.ts';
import { DEFAULT_RULES } from '../engine/protocol/program.ts';
import { traceHash } from '../engine/replay/trace-hash.ts';
import { engineFor, everyOutcome, folderWith, heddle, runCalmly } from './heddle.ts';

const programOf = (source, name = 'main.mjs') => join(folderWith({ [name]: source }), name);

/** Each worker follows the script in its argument, so one file serves for any number of random programs. */
const SCRIPTED = `
  import { Worker, isMainThread, parentPort, workerData } from 'node:worker_threads';
  if (isMainThread) {
    const cells = new Int32Array(new SharedArrayBuffer(12));
    for (const script of JSON.parse(process.argv[2])) {
      new Worker(new URL(import.meta.url), { workerData: { cells, script } }).on('message', console.log);
    }
  } else {
    const { cells, script } = workerData;
    let seen = 0;
    for (const [operation, at] of script) {
      try {
        if (operation === 'load') seen += cells[at];
        if (operation === 'store') cells[at] = seen + 1;
        if (operation === 'add') seen += Atomics.add(cells, at, 1);
        if (operation === 'scan') for (let i = 0; i < 40; i++) cells[(at + 1) % 3] = seen += cells[at] + i;
        if (operation === 'wait') seen += Atomics.wait(cells, at, 0, 5).length;
        if (operation === 'notify') seen += Atomics.notify(cells, at);
        if (operation === 'sleep') await new Promise((resolve) => setTimeout(resolve, at));
      } finally {
        seen++;
      }
    }
    parentPort.postMessage(seen);
  }`;

function hashes(engine, schedules) {
  return schedules.map((picks) => {
    const machine = new Machine(engine.world, DEFAULT_RULES);
    while (!machine.ending) {
      const { moves } = machine;
      // The same pick for a stretch of steps, so that threads run for long enough to speculate.
      machine.step(moves[picks[(machine.length >> (picks[0] % 7)) % picks.length] % moves.length].actor);
    }
    return [traceHash(machine.trace(), engine), machine.stdout];
  });
}

test('a run with trees equals a run in which every lookup misses, however small the trees are kept', () => {
  const file = programOf(SCRIPTED);
  const operation = fc.tuple(fc.constantFrom('load', 'store', 'add', 'scan', 'wait', 'notify', 'sleep'), fc.nat(2));
  const scripts = fc.array(fc.array(operation, { minLength: 2, maxLength: 5 }), { minLength: 2, maxLength: 3 });
  const schedules = fc.array(fc.array(fc.nat(99), { minLength: 5 }), { minLength: 12, maxLength: 12 });
  const property = fc.property(scripts, schedules, (program, picks) => {
    const [cached, missing, pruned] = [{}, { alwaysMiss: true }, { treeMegabytes: 0.01 }].map((options) => {
      const engine = engineFor(file, [JSON.stringify(program)], options);
      const results = hashes(engine, picks);
      engine.close();
      return { results, stats: engine.threads.stats };
    });
    expect(cached.results).toEqual(missing.results);
    expect(pruned.results).toEqual(missing.results);
    expect(cached.stats.misses).toBeLessThan(missing.stats.misses);
    expect(missing.stats.hits).toBe(0);
  });
  fc.assert(property, { seed: 5, numRuns: 6 });
});

test('a schedule that has been run before runs no user code', () => {
  const engine = engineFor(programOf(SCRIPTED), ['[[["add",0],["sleep",1]],[["add",0]]]']);
  const { stdout } = runCalmly(engine);
  const { misses } = engine.threads.stats;
  expect(runCalmly(engine).stdout).toBe(stdout);
  expect(engine.threads.stats.misses).toBe(misses);
});

test('a long row of loads takes few hand-offs', () => {
  const engine = engineFor(
    programOf(`
      const cells = new Float64Array(new SharedArrayBuffer(160_000)).fill(0.5);
      new MessageChannel().port1.postMessage(cells);
      let sum = 0;
      for (let i = 1; i < cells.length; i++) sum += cells[i] = cells[i - 1] + 1;
      console.log(sum);`),
  );
  const machine = runCalmly(engine);
  expect(machine.stdout).toBe('199999999.5\n');
  expect(machine.length).toBeGreaterThan(39_000);
  expect(engine.threads.stats.misses).toBeLessThan(100);
});

test.each([
  ['a global', 'globalThis.count = (globalThis.count ?? 0) + 1; console.log(count)'],
  ['an undeclared variable', "count = typeof count === 'undefined' ? 1 : 2; console.log(count)"],
  [
    'a prototype',
    'const { at } = Array.prototype; Array.prototype.at = function (i) { return at.call(this, i) + 1; }; console.log([0].at(0))',
  ],
  ['a module', "const path = require('path'); path.count = (path.count ?? 0) + 1; console.log(path.count)"],
  ['a setting', "const events = require('events'); console.log(++events.defaultMaxListeners - 10)"],
  ['the environment', 'process.env.COUNT = Number(process.env.COUNT ?? 0) + 1; console.log(process.env.COUNT)'],
  [
    'a fixed property',
    "const n = (global.n ?? 0) + 1; Object.defineProperty(global, 'n', { value: n }); console.log(n)",
  ],
  ['a frozen built-in', 'console.log(Number(!Object.isFrozen(Math))); Object.freeze(Math)'],
  [
    'a promise job',
    'process.exitCode = 0; console.log(globalThis.count ?? 1); Promise.resolve().then(() => {}).then(() => { globalThis.count = 2; }); process.exit()',
  ],
])('what one run did to %s is gone in the next', (_, source) => {
  const engine = engineFor(programOf(source, 'main.cjs'), [], { alwaysMiss: true });
  expect([1, 2, 3].map(() => runCalmly(engine).stdout)).toEqual(['1\n', '1\n', '1\n']);
});

test('large text with surrogate pairs crosses whole', () => {
  const machine = runCalmly(engineFor(programOf(`process.stdout.write('a' + '😀'.repeat(400_000));`)));
  expect(machine.stdout === `a${'😀'.repeat(400_000)}`).toBe(true);
});

test('a program that reaches past the model is reported as that', () => {
  // The method that the model hides times its deltas by the real clock.
  const file = programOf(`
    const times = (await import('node:perf_hooks')).createHistogram(); for (let i = 0; i < 99; i++) times.__proto__.recordDelta.call(times);
    console.log(times.mean, times.stddev); setTimeout(() => {});
    setImmediate(() => {});`);
  const { status, json } = heddle([
    'explore',
    file,
    '--json',
    '--strategy',
    'random',
    '--simulations',
    '300',
    '--jobs',
    '1',
  ]);
  expect([status, json.error.code]).toEqual([2, 'nondeterminism']);
  expect(json.error.message).toMatch(/thread main .* step 1 .*main\.mjs:3/);
});

test('a thread that fills the heap is a clear error', () => {
  const { status, json } = heddle([
    'run',
    programOf('const all = []; for (;;) all.push(new Array(1e6).fill(0.5));'),
    '--json',
  ]);
  expect([status, json.error.code]).toEqual([2, 'limit']);
  expect(json.error.message).toContain('Thread main ran out of memory');
});

test('a program that leaves something in its host gets a new one for each rerun', () => {
  const source = `console.log(setTimeout.calls = (setTimeout.calls ?? 0) + 1);
    setTimeout(() => console.log('timer'));
    setImmediate(() => console.log('immediate'));`;
  const engine = engineFor(join(folderWith({ 'main.cjs': source }), 'main.cjs'));
  expect(everyOutcome(engine)).toEqual(['1\nimmediate\ntimer', '1\ntimer\nimmediate']);
});

test('a program that reaches past the model is not verified, even if it has one schedule', () => {
  const file = programOf(`
    const times = (await import('node:perf_hooks')).createHistogram(); for (let i = 0; i < 99; i++) times.__proto__.recordDelta.call(times);
    console.log(times.mean, times.stddev);`);
  const { status, json } = heddle(['explore', file, '--json', '--jobs', '1']);
  expect([status, json.error?.code]).toEqual([2, 'nondeterminism']);
});
