// How messages, wakes, input and bytes reach a program: exactly what Node allows, or else a caveat.

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, heddle, runCalmly } from './heddle.ts';

const PRELUDE = `
  const threads = require('node:worker_threads');
  const fs = require('node:fs');
  const { once } = require('node:events');
  const cells = threads.workerData ?? new Int32Array(new SharedArrayBuffer(8));
  const { parentPort } = threads;
  const start = (source, options) => new threads.Worker(__filename, { workerData: cells, argv: [source], ...options });`;

const sourceOf = (main: string) =>
  `${PRELUDE} if (threads.isMainThread) (async () => { ${main} })(); else eval(process.argv[2]);`;
const program = (main: string) => engineFor(join(folderWith({ 'main.cjs': sourceOf(main) }), 'main.cjs'));

function explore(main: string, stdin = '') {
  const cwd = folderWith({ 'main.cjs': sourceOf(main), stdin });
  const flags = ['--json', '--jobs', '1', '--strategy', 'exhaustive', '--stdin', 'stdin'];
  return heddle(['explore', 'main.cjs', ...flags], { cwd }).json;
}

const LOG = `const seen = []; const see = (what) => seen.push(what); process.on('exit', () => console.log(seen.join('')));`;
const TWO_POSTS = 'parentPort.postMessage(1); parentPort.postMessage(2);';

test.each<[string, string, string[]]>([
  [
    'I/O does not come between the messages that a thread sent to itself',
    `const { port1, port2 } = new MessageChannel();
     port2.on('message', (n) => { see(n); queueMicrotask(() => see('m')); if (n === 2) port1.close(); });
     port1.postMessage(1); port1.postMessage(2); fs.stat('.', () => see('io'))`,
    ['1m2mio', 'io1m2m'],
  ],
  [
    'nor between those that a worker is known to have sent',
    `start('${TWO_POSTS} Atomics.store(cells, 0, 1); Atomics.notify(cells, 0)').on('message', see);
     Atomics.wait(cells, 0, 0); fs.stat('.', () => see('io'))`,
    ['12io', 'io12'],
  ],
  [
    'but it can while the worker is still sending',
    `start('${TWO_POSTS}').on('message', see); fs.stat('.', () => see('io'))`,
    ['12io', '1io2', 'io12'],
  ],
  [
    'a listener that is removed ends the batch',
    `const { port1, port2 } = new MessageChannel();
     port2.once('message', (n) => { see(n); setImmediate(() => { see('i'); port2.once('message', see); }); });
     port1.postMessage(1); port1.postMessage(2)`,
    ['1i2'],
  ],
  [
    'a wake that is queued comes before the end',
    `start('Atomics.store(cells, 0, 1); Atomics.notify(cells, 0)'); await Atomics.waitAsync(cells, 0, 0).value; see('ok')`,
    ['ok'],
  ],
  [
    'one that is not is lost',
    `start('Atomics.notify(cells, 0)').unref(); see(await Atomics.waitAsync(cells, 0, 0).value)`,
    ['', 'ok'],
  ],
  [
    "a worker's error can come in one task with its exit",
    `const worker = start('throw new Error()'); await once(worker, 'error'); see('e'); await once(worker, 'exit'); see('x')`,
    ['e', 'ex'],
  ],
  [
    "Node's and Heddle's own Buffers do not move the pool",
    `const first = Buffer.from('a'); new Response('b'); require('node:zlib').gzipSync('c');
     see([first.byteOffset, Buffer.from('d').byteOffset, fs.readFileSync(__filename).byteOffset, first.buffer.byteLength])`,
    ['0,8,16,8192'],
  ],
])('%s', (_, main, outcomes) => {
  expect(everyOutcome(program(`${LOG} ${main}`))).toEqual(outcomes);
});

test('the calm schedule has no abrupt exit', () => {
  const main = `const worker = start('${TWO_POSTS}'); Atomics.wait(cells, 0, 0, 10);
    await once(worker, 'message'); await once(worker, 'message'); await once(worker, 'exit'); console.log('joined')`;
  expect(runCalmly(program(main)).stdout).toBe('joined\n');
});

test('standard input breaks after a line, inside one, and inside a character', () => {
  const main = `const sizes = []; for await (const chunk of process.stdin) sizes.push(chunk.length); console.log(sizes.join())`;
  const { verdict, outcomes } = explore(main, 'é\nabcdef\n');
  expect(verdict).toBe('verified');
  expect(outcomes.map(({ stdout }) => stdout.trim()).sort()).toEqual(['1,9', '10', '3,7', '5,2,3']);
});

test("a run that is given up makes no noise in the program's async hooks", () => {
  const main = `require('node:async_hooks').createHook({ promiseResolve() {} }).enable(); await null;
    start('Atomics.store(cells, 0, 1); Atomics.notify(cells, 0)'); Atomics.wait(cells, 0, 0)`;
  const cwd = folderWith({ 'main.cjs': sourceOf(main) });
  expect(heddle(['explore', 'main.cjs', '--jobs', '1'], { cwd })).toMatchObject({ status: 0, stderr: '' });
});

test('an error in an async hook ends the program', () => {
  const main = `require('node:async_hooks').createHook({ init() { throw new Error('in a hook'); } }).enable(); await null`;
  expect(runCalmly(program(main)).ending).toMatchObject({ failure: { message: 'Error: in a hook' } });
});

const OPEN = `const file = await fs.promises.open('data', 'w+'); const bytes = Buffer.alloc(4);`;
const printing = (
  last: string,
) => `const worker = start('console.log(1); console.log(2); setInterval(() => {}, 1e6); ${last}');
  await once(worker, 'message'); await worker.terminate()`;

test.each<[string, string[]]>([
  [`${OPEN} await Promise.all([file.read(bytes, 0, 4, 0), file.read(bytes, 2, 2, 0)])`, ['buffer-read']],
  [`${OPEN} const written = file.write(bytes); bytes[0] = 1; await written`, ['buffer-write']],
  [
    `${OPEN} await Promise.all([file.read(bytes, 0, 2, 0), file.read(bytes, 2, 2, 0)]); await file.write(bytes); bytes[0] = 1`,
    [],
  ],
  [printing('parentPort.postMessage(0)'), ['worker-output']],
  [printing('process.stdout.write("", () => parentPort.postMessage(0))'), []],
])('caveats of %s', (main, codes) => {
  const { verdict, caveats } = explore(main);
  expect(verdict).toBe('verified');
  expect(caveats.map(({ code }) => code).filter((code) => /^(buffer|worker)-/.test(code))).toEqual(codes);
});
