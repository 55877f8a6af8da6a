import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { CLI, folderWith, heddle } from './heddle.ts';

test.each([
  [['run', 'missing.js'], 'not-found', /^No such file: missing\.js$/],
  [['explore', 'missing.js'], 'not-found', /^No such file: missing\.js$/],
  [['replay', 'missing.heddle'], 'not-found', /^No such file: missing\.heddle$/],
  [['explore', 'broken.mjs'], 'syntax', /broken\.mjs:2:9: /],
  [['run', 'imports-broken.mjs'], 'syntax', /broken\.mjs:2:9: /],
  [['explore', 'server.cjs'], 'unsupported', /server\.cjs:3:\d+: .*createSocket is not modelled/],
  [['explore', '.'], 'usage', /is a folder/],
  [['explore', 'fine.mjs', '--seed', 'x'], 'usage', /--seed.*whole number/],
  [['explore', 'fine.mjs', '--nope'], 'usage', /unknown option '--nope'/],
  [['nope'], 'usage', /unknown/],
])('heddle %j gets exit 2 and a plain message', (args, code, message) => {
  const cwd = folderWith({
    'fine.mjs': '',
    'broken.mjs': '// A comment.\nlet a = ;',
    'imports-broken.mjs': "import './broken.mjs';",
    'server.cjs':
      "const net = require('node:net');\nconsole.log(net.isIP('::1'));\nrequire('node:dgram').createSocket('udp4');",
  });
  const { status, json } = heddle([...args, '--json'], { cwd });
  expect([status, json.error.code]).toEqual([2, code]);
  expect(json.error.message).toMatch(message);
  const plain = heddle(args, { cwd });
  expect([plain.status, plain.stderr.includes('    at ')]).toEqual([2, false]);
  expect(plain.stderr).toMatch(/^heddle: \S/m);
});

test.each([
  ['', 0, 'ok'],
  ['throw new Error("no")', 1, 'failure'],
  ['Promise.reject(new Error("no"))', 1, 'failure'],
  ['process.exitCode = 3', 1, 'failure'],
  ['await new Promise(() => {})', 1, 'deadlock'],
  ['Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)', 1, 'deadlock'],
  ['for (;;) {}', 1, 'livelock'],
])('run and replay agree on how %j ends', (source, code, status) => {
  const cwd = folderWith({ 'main.mjs': `console.log(process.argv.slice(2).join()); ${source}` });
  const run = heddle(
    ['run', 'main.mjs', '--json', '--max-ticks', '5000000', '--save', 'a.heddle', '--', '--json', 'b'],
    { cwd },
  );
  expect([run.status, run.json.status, run.json.stdout]).toEqual([code, status, '--json,b\n']);
  const replay = heddle(['replay', 'a.heddle', '--json'], { cwd });
  expect([replay.status, replay.json.status, replay.json.traceHash]).toEqual([code, status, run.json.traceHash]);
});

function isGone(group) {
  try {
    return !process.kill(-group, 0);
  } catch {
    return true;
  }
}

test.skipIf(process.platform === 'win32')('Ctrl-C reports what was found, and leaves no process or file', async () => {
  const cwd = folderWith({ 'main.mjs': 'setTimeout(() => console.log("done"), Math.random() * 10);' });
  const args = [CLI, 'explore', 'main.mjs', '--json', '--time', '100', '--jobs', '2'];
  const child = spawn(process.execPath, args, { cwd, detached: true });
  const output = child.stdout.toArray();
  await sleep(5000);
  child.kill('SIGINT');
  const [code] = await once(child, 'exit');
  expect(code).toBe(0);
  expect(JSON.parse((await output).join(''))).toMatchObject({
    verdict: 'no-bug-found',
    outcomes: [{ stdout: 'done\n' }],
  });
  expect(isGone(child.pid)).toBe(true);
  expect(readdirSync(cwd)).toEqual(['main.mjs']);
});

const CELLS = 'const cells = new Int32Array(new SharedArrayBuffer(4)); new MessageChannel().port1.postMessage(cells);';

test.each([
  ['livelock', 'let ready = false; setTimeout(() => (ready = true)); while (!ready) for (let i = 0; i < 9; i++);'],
  ['livelock', '(function again() { Promise.resolve().then(again); })();'],
  ['livelock', 'for (let i = 0; i < 5; ) if (Math.PI < 3) i++;'],
  ['livelock', `${CELLS} for (let turns = 0; cells[0] === 0; turns++) for (let i = 0; i < 3; i++);`],
  ['limit', 'for (let i = 1; i < 1e12; i++) for (let n = i; n > 1; ) n >>= 1;'],
  ['limit', 'let n = 0; while (true) if (++n > 1e12) break;'],
  ['limit', 'for (const a of Array(1e6)) for (const b of Array(1e6));'],
  ['limit', `${CELLS} for (let turns = 0; cells[0] === 0 && turns < 1e9; turns++);`],
])('a loop that is still counting is not called endless: %s for %s', (expected, source) => {
  const cwd = folderWith({ 'main.mjs': source });
  const { json } = heddle(
    ['explore', 'main.mjs', '--json', '--max-ticks', '20000000', '--max-steps', '5000', '--simulations', '2'],
    { cwd },
  );
  const cutShort = json.error?.code === 'limit' || json.verdict === 'no-bug-found';
  expect(cutShort ? 'limit' : json.bugs?.[0]?.kind).toBe(expected);
});

test('a proof that rests on orderly exits says so, and the default finds what it left out', () => {
  const cwd = folderWith({
    'main.mjs': `
      import { once } from 'node:events';
      import { Worker } from 'node:worker_threads';
      const worker = new Worker("require('node:worker_threads').parentPort.postMessage(1)", { eval: true });
      await once(worker, 'message');
      await once(worker, 'exit');`,
  });
  const explore = (...flags) =>
    heddle(['explore', 'main.mjs', '--json', '--strategy', 'exhaustive', ...flags], { cwd }).json;
  expect(explore('--no-abrupt-exits')).toMatchObject({
    verdict: 'verified',
    scope: expect.stringContaining('--abrupt-exits'),
  });
  expect(explore().bugs).toMatchObject([{ kind: 'deadlock' }]);
  expect(explore('--abrupt-exits').bugs).toMatchObject([{ kind: 'deadlock' }]);
});
