// Past a limit comes a clear refusal, under a cap on the driver's heap.
import { expect, test } from 'vitest';
import { CLI, folderWith, node } from './heddle.ts';

const HEAD = `
  import { writeFileSync } from 'node:fs';
  import { Worker, isMainThread } from 'node:worker_threads';
  const send = (value) => new MessageChannel().port1.postMessage(value);`;

test.each([
  ['steps', 'setInterval(() => {}, 1);', /5,?000 steps/],
  [
    'threads',
    'if (isMainThread) for (;;) new Worker(new URL(import.meta.url)); else setInterval(() => {}, 1e6);',
    /1000 threads/,
  ],
  ['output', "for (;;) console.log('x'.repeat(1e6));", /64 MB to stdout/],
  ['shared memory', 'for (;;) send(new SharedArrayBuffer(2 ** 30));', /main\.mjs:[45].*share at most 4,096 MB/],
  ['one step', 'send(new Uint8Array(new SharedArrayBuffer(2 ** 27)).fill(1));', /main\.mjs:[45].*One step .* 64 MB/],
  ['messages', "for (;;) send('x'.repeat(2 ** 23));", /main\.mjs:[45].*at most 256 MB/],
  ['file data', "for (;;) writeFileSync('f', 'x'.repeat(2 ** 23));", /main\.mjs:[45].*at most 256 MB/],
])('%s', (_, source, message) => {
  const cwd = folderWith({ 'main.mjs': `${HEAD}\n${source}` });
  const { status, json } = node(
    ['--max-old-space-size=1024', CLI, 'run', 'main.mjs', '--json', '--max-steps', '5000'],
    { cwd },
  );
  expect([status, json.error.code]).toEqual([2, 'limit']);
  expect(json.error.message).toMatch(message);
});
