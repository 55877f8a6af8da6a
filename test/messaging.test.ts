import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, heddle, node, ROOT, runCalmly } from './heddle.ts';

const PROGRAMS = join(ROOT, 'test', 'programs', 'messaging');

describe('prints what Node prints', () => {
  test.each(readdirSync(PROGRAMS))('%s', (name) => {
    const expected = node([join(PROGRAMS, name)]);
    expect(expected.status).toBe(0);
    expect(heddle(['run', join(PROGRAMS, name)])).toMatchObject({ status: 0, stdout: expected.stdout });
  });
});

/** A program whose main thread starts workers with `start(source, options)`. All of them share `cells`. */
function program(main: string) {
  const source = `
    const threads = require('node:worker_threads');
    const { once } = require('node:events');
    const cells = threads.workerData ?? new Int32Array(new SharedArrayBuffer(8));
    const { parentPort } = threads;
    const start = (source, options) => new threads.Worker(__filename, { workerData: cells, argv: [source], ...options });
    if (threads.isMainThread) (async () => { ${main} })();
    else eval(process.argv[2]);`;
  return engineFor(join(folderWith({ 'main.cjs': source }), 'main.cjs'));
}

describe('has exactly the outcomes that Node allows', () => {
  test.each<[string, string, string[]]>([
    ['a bulk write tears', `start('cells.fill(1)'); console.log(cells[0], cells[1])`, ['0 0', '0 1', '1 0', '1 1']],
    [
      'an unaligned DataView access does not',
      `start('new DataView(cells.buffer).setInt16(3, -1)'); console.log(new DataView(cells.buffer).getInt16(3))`,
      ['-1', '0'],
    ],
    [
      'a message that comes before any listener is lost',
      `const worker = start('parentPort.postMessage(1)'); setImmediate(() => worker.on('message', console.log))`,
      ['', '1'],
    ],
    [
      'but not one between two listeners',
      `const worker = start('parentPort.postMessage(1); parentPort.postMessage(2); parentPort.once("message", () => {})');
       await once(worker, 'message');
       await new Promise(setImmediate);
       console.log(...(await once(worker, 'message')));
       worker.postMessage(0)`,
      ['2'],
    ],
    [
      'online comes first, and exit last',
      `const worker = start('parentPort.postMessage(1)');
       for (const name of ['exit', 'message', 'online']) worker.on(name, () => process.stdout.write(name + ' '))`,
      ['online message exit'],
    ],
    [
      'online can be missed by a late listener',
      `const worker = start(''); setImmediate(() => worker.on('online', () => console.log('online')))`,
      ['', 'online'],
    ],
    [
      'a worker that is stopped at once may not have started',
      `console.log(await start('setInterval(() => {}, 1e6)').terminate())`,
      ['0', '1'],
    ],
    [
      'one that was online has',
      `const worker = start('setInterval(() => {}, 1e6)'); await once(worker, 'online'); console.log(await worker.terminate())`,
      ['1'],
    ],
    [
      'an unreferenced worker may be cut short',
      `start('console.log(1)').unref(); await new Promise(setImmediate)`,
      ['', '1'],
    ],
    [
      'a message listener references it again',
      `const worker = start('parentPort.postMessage(1)'); worker.unref(); worker.on('message', console.log)`,
      ['1'],
    ],
    [
      'a broadcast reaches only those who have subscribed',
      `start('const c = new BroadcastChannel("a"); c.postMessage(1); c.close()').on('exit', () => {
         console.log(threads.receiveMessageOnPort(channel));
         channel.close();
       });
       const channel = new BroadcastChannel('a');
       channel.onmessage = () => console.log('heard')`,
      ['heard\nundefined', 'undefined', '{ message: 1 }'],
    ],
    ['an error that the parent does not hear is a failure', `start('throw new Error("lost")')`, ['[failure]']],
  ])('%s', (_name, main, outcomes) => expect(everyOutcome(program(main))).toEqual(outcomes));
});

test('thread ids follow the spawn path', () => {
  const main = `const inner = 'parentPort.postMessage(start("").threadId)';
    const ids = await Promise.all([start(inner), start(inner)].map((worker) => once(worker, 'message')));
    console.log(ids.join())`;
  expect(runCalmly(program(main)).stdout).toBe('1001,2001\n');
});

describe('steps', () => {
  const kindsOf = (main: string) =>
    runCalmly(program(main))
      .trace()
      .flatMap((step) => (step.type === 'request' || step.type === 'sleep' ? [step.request?.kind] : []));

  test('a buffer that is never sent takes none, even to sleep on', () => {
    const kinds = kindsOf(`cells[0]++; Atomics.wait(cells, 0, 1, 5); cells.fill(2); Atomics.notify(cells, 0)`);
    expect(kinds).toEqual(['start', 'share', 'wait', 'exit']);
  });

  test('a worker that nobody waits to come online costs no event for it', () => {
    expect(kindsOf(`start('')`)).not.toContain('submit');
  });

  test('a big buffer keeps its contents when its thread is run again', () => {
    const main = `const big = new Int32Array(new SharedArrayBuffer(2 ** 28));
      big[5e7] = 1;
      start('cells[5e7] *= 3', { workerData: big }).on('exit', () => console.log(big[5e7]));
      big[5e7] += 1`;
    expect(everyOutcome(program(main))).toEqual(['2', '3', '4', '6']);
  });
});

test.each([
  ['super[…]', `start(''); new (class extends Int32Array { put(at) { super[at] = 1 } })(cells.buffer).put(0)`],
  ['Inheriting', `({ __proto__: cells })`],
  ['Inheriting', `({}).__proto__ = cells`],
  ['Sending Blob objects', `start('', { workerData: new Blob([]) })`],
  ['Transferring ReadableStream objects', `start('', { transferList: [new ReadableStream()] })`],
  ['postMessageToThread', `threads.postMessageToThread(1, 0)`],
  ['getHeapSnapshot', `start('').getHeapSnapshot()`],
  ['Cannot find module', `new threads.Worker('./missing.js')`],
])('stops at %s', (message, main) => {
  expect(() => runCalmly(program(main))).toThrow(message);
});

test('with abrupt exits, a parent that awaits a last message can miss the exit', () => {
  const main = `const worker = start('parentPort.postMessage(1)');
    await once(worker, 'message');
    await once(worker, 'exit');
    console.log('joined')`;
  expect(everyOutcome(program(main), { abruptExits: false })).toEqual(['joined']);
  expect(everyOutcome(program(main))).toEqual(['', 'joined']);
});

test('an abrupt exit hands over the last message, whichever kind of exit was seen first', () => {
  const main = `start('parentPort.postMessage(1)').on('message', console.log).on('exit', () => console.log('exit'))`;
  expect(everyOutcome(program(main), { abruptExits: true })).toEqual(['1\nexit']);
});

test.each([
  ['its exit', `await once(start(rewrite), 'exit')`],
  ['a message', `await once(start(rewrite + 'parentPort.postMessage(0)'), 'message')`],
  ['shared memory', `start(rewrite + 'Atomics.store(cells, 0, 1)'); while (!Atomics.load(cells, 0))`],
])('a module that a worker rewrote is loaded as it is now, after %s', (_, wait) => {
  const file = JSON.stringify(join(folderWith({ 'text.cjs': 'module.exports = "old"' }), 'text.cjs'));
  const rewrite = JSON.stringify(`require('node:fs').writeFileSync(${file}, 'module.exports = "new"');`);
  expect(runCalmly(program(`const rewrite = ${rewrite}; ${wait}; console.log(require(${file}))`)).stdout).toBe('new\n');
});

test('a spin that counts towards giving up is not covered by parking it', () => {
  const assumed = (loop: string) => runCalmly(program(`start('Atomics.store(cells, 0, 1)'); ${loop}`)).assumptions;
  expect(assumed('for (let turn = 0; turn < 1e5 && !Atomics.load(cells, 0); turn++);')).toContain('patient-spin');
  expect(assumed('while (!Atomics.load(cells, 0));')).toEqual(['spin']);
});
