import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Explorer } from '../engine/explore/explorer.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import { planOf } from '../engine/search/options.ts';
import { search } from '../engine/search/search.ts';
import { CLI, engineFor, folderWith, heddle, node } from './heddle.ts';

const PRELUDE = `const fs = require('node:fs');
  const threads = require('node:worker_threads');
  const { Worker, isMainThread, parentPort, workerData } = threads;
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const both = (task) => Promise.all([task(1), task(2)]);
  const start = (workerData) => new Worker(__filename, { workerData });`;

const programOf = (source: string) => join(folderWith({ 'main.cjs': `${PRELUDE}\n${source}` }), 'main.cjs');

const stackAt = (limit: number) => `Error.stackTraceLimit = ${limit};
  async function inner() { await 0; return new Error('here').stack; }
  async function outer() { return await inner(); }
  both(async (id) => { console.log(id, await outer()); await sleep(Math.random() * 3); console.log(id, await outer()); });`;

test.each([
  [
    'reads the clock',
    `both(async (id) => {
      for (let i = 0; i < 3; i++) { const at = Date.now(); await sleep(id); console.log(id, Date.now() - at, performance.now()); }
    });`,
  ],
  [
    'mixes blocking and background file calls',
    `fs.writeFileSync('n', '0');
    both(async (id) => {
      const writing = fs.promises.appendFile('n', 'a' + id);
      for (let i = 0; i < 3; i++) {
        fs.appendFileSync('n', 's' + id);
        console.log(fs.readFileSync('n', 'utf8'));
        await sleep(1);
      }
      await writing;
    });`,
  ],
  [
    'takes messages without its event loop',
    `if (isMainThread) {
      const { port1, port2 } = new MessageChannel();
      const own = new MessageChannel();
      new Worker(__filename, { workerData: port2, transferList: [port2] });
      for (let i = 0; i < 3; i++) {
        console.log(threads.receiveMessageOnPort(port1));
        own.port1.postMessage(i);
        console.log(threads.receiveMessageOnPort(own.port2));
      }
    } else for (const word of 'ab') workerData.postMessage(word);`,
  ],
  [
    'races, waits and spins on memory',
    `const cells = workerData ?? new Int32Array(new SharedArrayBuffer(16));
    if (isMainThread) {
      start(cells); start(cells);
      while (Atomics.load(cells, 1) < 2);
      console.log(cells[0], Atomics.notify(cells, 2));
    } else {
      for (let i = 0; i < 3; i++) cells[0] = cells[0] * 3 + threads.threadId;
      Atomics.add(cells, 1, 1);
      Atomics.wait(cells, 2, 0, 5);
    }`,
  ],
  [
    'talks for long enough that threads are moved out',
    `if (isMainThread) {
      let [count, sum] = [0, 0];
      for (const worker of [start(), start()]) {
        worker.on('message', (value) => {
          sum = (sum * 31 + value) % 1000;
          if (++count < 60) worker.postMessage(sum);
          else worker.terminate().then(() => console.log(sum));
        }).postMessage(1);
      }
    } else parentPort.on('message', (value) => parentPort.postMessage(value + threads.threadId));`,
  ],
  [
    'breaks the built-ins that a search uses',
    `const order = [];
    const { includes } = Array.prototype;
    Array.prototype.includes = function (item) { return typeof item === 'object' || includes.call(this, item); };
    Math.min = Math.imul = () => 0;
    Object.prototype.fine = Object.prototype.failure = undefined;
    both(async (id) => { await sleep(id); await sleep(3 - id); order.push(id); }).then(() => console.log(order.join()));`,
  ],
  [
    'taints its host',
    `Object.freeze(Math); both(async (id) => { await sleep(id); await sleep(3 - id); console.log(id); });`,
  ],
  ...[3, 9, 10, 11, 14, 50].map((limit) => [`prints stack traces of ${limit} frames`, stackAt(limit)]),
])('an in-process job finds just what worker hosts do in a program that %s', async (name, source) => {
  const engine = engineFor(programOf(source));
  const options = { program: engine.program, strategy: 'random', seed: 7, jobs: 1 } as const;
  const simulations = name === 'taints its host' ? 8 : 60;
  const explorer = new Explorer(engine.world, engine, planOf(options));
  while (explorer.findings.simulations < simulations) explorer.advance();
  const expected = explorer.take();

  const { report, progress } = await search({ ...options, simulations });
  expect([report.bugs, expected.suspects]).toEqual([[], []]);
  expect(new Map(report.outcomes.map(({ stdout, count }) => [stdout, count]))).toEqual(new Map(expected.outcomes));
  expect(progress.steps).toBe(expected.steps);
  expect(expected.outcomes.length).toBeGreaterThan(1);
});

test('a program may make a file call where its stack overflowed', () => {
  const file = programOf(`
    function dive() { try { dive(); } catch { fs.appendFileSync('log', 'x'); } }
    dive();
    console.log('done');`);
  const { status, json } = heddle(['explore', file, '--json', '--jobs', '1']);
  // How far the call gets before it overflows in turn is up to V8, so two hosts need not agree.
  expect([status, json?.verdict ?? json?.error.code]).toBeOneOf([
    [0, 'verified'],
    [2, 'nondeterminism'],
  ]);
});

test.each([
  ['nondeterminism', true],
  ['unsupported', false],
] as const)('after an error of %s in a job, whether the search is made again is %s', async (code, isRepeated) => {
  const { program } = engineFor(programOf('both(async (id) => { await sleep(Math.random() * 5); console.log(id); });'));
  const startJob = () => ({ run: () => Promise.reject(new HeddleError(code, 'diverged')), close() {} });
  const searching = search({ program, jobs: 2, simulations: 300, startJob });
  if (isRepeated) expect((await searching).progress).toMatchObject({ jobs: 1, simulations: 300 });
  else await expect(searching).rejects.toMatchObject({ code });
});

test('a thread that fills the heap of its job is named', () => {
  const file = programOf(
    'if (isMainThread) start(); else for (const all = []; ; ) all.push(new Array(1e6).fill(0.5));',
  );
  const { status, json } = node(['--max-old-space-size=200', CLI, 'explore', file, '--json', '--jobs', '1']);
  expect([status, json.error.code]).toEqual([2, 'limit']);
  expect(json.error.message).toContain('Thread main.0 ran out of memory');
});

test('an exit listener may throw an error that the program handles', () => {
  const file = programOf(`
    process.on('uncaughtException', (error) => console.log('caught', error.message));
    process.on('beforeExit', () => console.log('before'));
    process.on('exit', () => { throw new Error('late'); });`);
  const { stdout } = node([file]);
  expect(heddle(['run', file])).toMatchObject({ status: 0, stdout });
  expect(heddle(['explore', file, '--json']).json).toMatchObject({ verdict: 'verified', outcomes: [{ stdout }] });
});

test.skipIf(process.platform === 'win32')('Ctrl-C ends a search whose program is in a long computation', async () => {
  const file = programOf(`/^(a+)+$/.test('a'.repeat(80) + 'b');`);
  // The command listens for the signal only once it has loaded, which is when it adds that listener.
  const announce = `data:text/javascript,process.on('newListener', (name) => name === 'SIGINT' && setTimeout(() => console.error('listening'), 500))`;
  const child = spawn(process.execPath, ['--import', announce, CLI, 'explore', file, '--json'], { timeout: 60_000 });
  const printed = child.stdout.toArray();
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([2, null]);
  expect(JSON.parse((await printed).join('')).error.code).toBe('incomplete');
});
