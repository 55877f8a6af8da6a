import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import { runPaced } from '../engine/modes/live/paced-run.ts';
import { type LiveOptions, LiveRun } from '../engine/modes/live/run.ts';
import type { Guard } from '../engine/modes/modelled/guard.ts';
import { BUILDERS, MODE_RULES, type ModeOptions, modeSettings, POLICIES } from '../engine/modes/modelled/settings.ts';
import type { SiteTable } from '../engine/protocol/source.ts';
import { CLI, folderWith, heddle } from './heddle.ts';
import { loopPrograms, raceFreePrograms, racyPrograms } from './mode-programs.ts';

const LIVE_MODES = ['serial', 'shtab', 'turns'];

/** LIVE_RUNS=200 makes a longer check. */
const RUNS = Number(process.env.LIVE_RUNS ?? 5);

function startLive(source: string, options: ModeOptions, more: Partial<LiveOptions> = {}) {
  const cwd = folderWith({ 'main.mjs': source });
  const program = describeProgram({ file: 'main.mjs', cwd });
  const printed = { stdout: '', stderr: '' };
  const output = (stream: 'stdout' | 'stderr', text: string) => {
    printed[stream] += text;
  };
  const live = new LiveRun({ program, settings: modeSettings(options), output, sleeps: false, ...more });
  onTestFinished(() => live.close());
  return { live, program, printed, cwd };
}

/** Runs a program on the machine and then live, expects the same of both, and returns the live run. */
function bothWays(source: string, options: ModeOptions, more: Partial<LiveOptions> = {}, stdin = '') {
  const started = startLive(source, options, more);
  const { live, program, printed } = started;
  const given = { settings: modeSettings(options), rules: MODE_RULES, seed: 0, inputs: new RealInputs(), note: '' };
  const { guard, beforeInput } = more;
  const { pkg, stats } = runPaced({ ...given, guard, beforeInput, program: { ...program, stdin, maxTicks: 5e7 } });
  live.stdin.feed(stdin);
  const ending = live.feed(null);
  live.close();
  const [{ stdout, stderr, ending: expected }] = pkg.runs;
  expect({ ...printed, status: ending?.status }).toEqual({ stdout, stderr, status: expected.status });
  return { ...started, stdout, ending, sameQuanta: live.counts.quantaHash === stats.summary.quantaHash };
}

describe.each(LIVE_MODES)('live %s', (mode) => {
  test(
    'prints what the machine prints, in the same quanta, on random programs',
    async () => {
      const settings = fc.record({
        quantum: fc.constantFrom(5, 37, 400, 100_000),
        builder: fc.constantFrom('count', 'count', ...BUILDERS),
        grain: fc.constantFrom(1, 8, 64, 256),
        order: fc.shuffledSubarray([0, 1, 2, 3]),
        policies: fc.subarray([...POLICIES]),
      });
      const programs = mode === 'turns' ? raceFreePrograms : racyPrograms;
      const property = fc.asyncProperty(programs, settings, async (source, options) => {
        const { ending, sameQuanta } = bothWays(source, { ...options, mode });
        expect([ending, sameQuanta]).toEqual([{ status: 'ok' }, true]);
        await new Promise(setImmediate);
      });
      await fc.assert(property, { seed: 60 + mode.length, numRuns: RUNS, endOnFailure: true });
    },
    120_000 + 5000 * RUNS,
  );

  test('computes and counts in fast loops as the machine does', () => {
    for (const source of fc.sample(loopPrograms, { seed: mode.length, numRuns: Math.ceil(RUNS / 5) })) {
      const { ending, sameQuanta } = bothWays(source, { mode, quantum: 211, grain: 16 });
      expect([ending, sameQuanta]).toEqual([{ status: 'ok' }, true]);
    }
  });

  test('stops workers that spin, sleep or loop for ever when a timer says so', () => {
    const source = `
      import { Worker } from 'node:worker_threads';
      const cells = new Int32Array(new SharedArrayBuffer(8));
      const start = (body) => new Worker('const cells = require("worker_threads").workerData;' + body, { eval: true, workerData: cells });
      const workers = ['for (;;);', 'while (Atomics.load(cells, 0) === 0);', 'Atomics.wait(cells, 1, 0)'].map(start);
      await new Promise((resolve) => setTimeout(resolve, 5));
      console.log(await Promise.all(workers.map((worker) => worker.terminate())));
      start('console.log("reused")');`;
    expect(bothWays(source, { mode }).stdout).toBe('[ 1, 1, 1 ]\nreused\n');
  });

  test('is steered by a guard as the machine is', () => {
    const source = `
      import { isMainThread, Worker, workerData } from 'node:worker_threads';
      const cells = workerData ?? new Int32Array(new SharedArrayBuffer(4));
      if (isMainThread) new Worker(new URL(import.meta.url), { workerData: cells });
      const place = Atomics.add(cells, 0, 1);
      if (isMainThread) console.log(place);`;
    const guard = (sites: SiteTable): Guard => {
      let workerWent = false;
      return {
        covers: (site) => sites.site(site)?.text === 'Atomics.add',
        allows: (thread) => workerWent || thread !== 'main',
        saw: () => {
          workerWent = true;
        },
        stalled: () => expect.unreachable(),
      };
    };
    expect(bothWays(source, { mode }, { guard })).toMatchObject({ stdout: '1\n', sameQuanta: true });
  });
});

test('buffers travel through ports, broadcasts, nested workers and errors', () => {
  const source = `
    import { once } from 'node:events';
    import { BroadcastChannel, MessageChannel, parentPort, receiveMessageOnPort, threadId, Worker, workerData } from 'node:worker_threads';
    const fresh = (value) => new Int32Array(new SharedArrayBuffer(4)).fill(value);
    const { depth = 0, port } = workerData ?? {};
    if (depth === 0) {
      const { port1, port2 } = new MessageChannel();
      const channel = new BroadcastChannel('news');
      channel.onmessage = ({ data }) => { console.log('heard', data[0]); channel.close(); };
      port1.postMessage({ long: 'x'.repeat(700_000), view: fresh(7) });
      const worker = new Worker(new URL(import.meta.url), { workerData: { depth: 1, port: port2 }, transferList: [port2] });
      const [error] = await once(worker, 'error');
      console.log(error.view[0]);
    } else if (depth === 1) {
      new Worker(new URL(import.meta.url), { workerData: { depth: 2, port }, transferList: [port] });
    } else {
      const { long, view } = receiveMessageOnPort(port).message;
      const channel = new BroadcastChannel('news');
      channel.postMessage(fresh(long.length));
      throw Object.assign(new Error('no'), { view });
    }`;
  for (const mode of ['shtab', 'turns']) expect(bothWays(source, { mode }).stdout).toBe('heard 700000\n7\n');
});

test('file calls reach the disk, and give what they give on the machine', () => {
  const source = `
    import fs from 'node:fs';
    const show = (action) => { try { console.log(action()); } catch (error) { console.log(error.code); } };
    fs.mkdirSync('out/deep', { recursive: true });
    await fs.promises.writeFile('out/a', 'one');
    await new Promise((resolve) => setTimeout(resolve, 30));
    fs.appendFileSync('out/a', ' two');
    fs.copyFileSync('out/a', 'out/b');
    fs.renameSync('out/b', 'out/c');
    const handle = await fs.promises.open('out/c', 'r+');
    await handle.write('ONE', 0);
    await handle.truncate(5);
    show(() => [handle.fd, fs.openSync('out/a', 'r')]);
    await handle.close();
    const { size, mtimeMs, birthtimeMs } = fs.statSync('out/a');
    show(() => [size, mtimeMs - birthtimeMs, fs.statSync('out').mtimeMs, fs.readdirSync('out'), fs.readFileSync('out/c', 'utf8')]);
    fs.utimesSync('out/a', 5, 6);
    show(() => fs.statSync('out/a').mtimeMs);
    for (const action of [() => fs.rmdirSync('out'), () => fs.readFileSync('none'), () => fs.closeSync(99)]) show(action);
    show(() => fs.writeFileSync('out/a', '', { flag: 'wx' }));
    fs.rmSync('out/deep', { recursive: true });`;
  const { cwd, stdout } = bothWays(source, {});
  expect(stdout).toContain('ENOENT');
  expect(readFileSync(join(cwd, 'out/c'), 'utf8')).toBe('ONE t');
});

const ADDER = `
  import { once } from 'node:events';
  import { createInterface } from 'node:readline';
  import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
  if (isMainThread) {
    const total = new Int32Array(new SharedArrayBuffer(4));
    const workers = [0, 1].map(() => new Worker(new URL(import.meta.url), { workerData: total }));
    for await (const line of createInterface({ input: process.stdin })) {
      await Promise.all(workers.map((worker) => (worker.postMessage(Number(line)), once(worker, 'message'))));
      await new Promise((resolve) => setTimeout(resolve, 1));
      console.log(total[0]);
    }
    for (const worker of workers) worker.unref();
  } else {
    parentPort.on('message', (count) => { for (let i = 0; i < count; i++) workerData[0]++; parentPort.postMessage(0); });
  }`;

describe('standard input', () => {
  test('is answered line by line while the pipe stays open', async () => {
    const child = spawn(process.execPath, [CLI, 'run', '--live', 'main.mjs'], {
      cwd: folderWith({ 'main.mjs': ADDER }),
    });
    onTestFinished(() => void child.kill());
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    for (const [input, answer] of [
      ['2\n', '4'],
      ['3\n', '10'],
    ]) {
      child.stdin.write(input);
      expect((await lines.next()).value).toBe(answer);
    }
    child.stdin.end();
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  test('can be fed, with a state hash that tells runs apart', () => {
    const first = startLive(ADDER, { mode: 'shtab' }, { hashed: true });
    const second = startLive(ADDER, { mode: 'shtab' }, { hashed: true, program: first.program });
    for (const { live } of [first, second]) expect([live.run(), live.feed('5\n')]).toEqual([undefined, undefined]);
    expect(first.printed.stdout).toBe('10\n');
    expect(first.live.stateHash()).toBe(second.live.stateHash());
    first.live.feed('1\n');
    second.live.feed('2\n');
    expect(first.live.stateHash()).not.toBe(second.live.stateHash());
    expect(first.live.feed(null)).toEqual({ status: 'ok' });
  });

  test('may be followed by new settings', () => {
    const beforeInput = (delivered: number) => (delivered === 1 ? { quantum: 2, order: [2] } : undefined);
    const { stdout, sameQuanta } = bothWays(ADDER, {}, { beforeInput }, '50\n50\n');
    const [before, after] = stdout.split('\n').map(Number);
    expect([before, after < 200, sameQuanta]).toEqual([100, true, true]);
  });

  test('reaches a program that spins until it comes', () => {
    const source = `
      import { Worker } from 'node:worker_threads';
      const cell = new Int32Array(new SharedArrayBuffer(4));
      const body = 'const cell = require("worker_threads").workerData; while (!Atomics.load(cell, 0)); console.log(cell[0])';
      new Worker(body, { eval: true, workerData: cell });
      process.stdin.on('data', (data) => Atomics.store(cell, 0, Number(data)));`;
    expect(bothWays(source, { mode: 'shtab' }, {}, '42\n')).toMatchObject({ stdout: '42\n', sameQuanta: true });
  });
});

describe('--live --save', () => {
  test('keeps a failure, with the input and the files as they were before the run', () => {
    const source = `
      import fs from 'node:fs';
      const count = Number(fs.readFileSync('count', 'utf8')) + Number(fs.readFileSync(0, 'utf8'));
      fs.writeFileSync('count', String(count));
      fs.renameSync('old', 'new');
      fs.mkdirSync('made');
      console.log(count, fs.readdirSync('.').includes('old'), fs.readFileSync('new/inner', 'utf8'));
      throw new Error('too many');`;
    const cwd = folderWith({ 'main.mjs': source, count: '4', 'old/inner': 'text' });
    const elsewhere = folderWith();
    const run = heddle(['run', '--live', 'main.mjs', '--save', join(elsewhere, 'a.heddle')], { cwd, input: '3' });
    expect([run.status, run.stdout, readFileSync(join(cwd, 'count'), 'utf8')]).toEqual([1, '7 false text\n', '7']);
    expect(run.stderr).toMatch(/Error: too many\n.*main\.mjs:8/);
    rmSync(cwd, { recursive: true });
    expect(heddle(['replay', 'a.heddle', '--json'], { cwd: elsewhere }).json).toMatchObject({
      status: 'failure',
      stdout: run.stdout,
    });
  });

  test('says when a run is too long for a package', () => {
    const cwd = folderWith({ 'main.mjs': 'for (let i = 0; i < 500; i++) await new Promise(setImmediate);' });
    const { status, json } = heddle(
      ['run', '--live', 'main.mjs', '--save', 'a.heddle', '--max-steps', '99', '--json'],
      { cwd },
    );
    expect([status, json.error.message]).toEqual([2, expect.stringContaining('too long to save')]);
  });
});

test.each(['Atomics.add(cell, 0, 1)', 'Date.now()'])(
  'endless recursion round %s is a failure of the program',
  (step) => {
    const source = `const cell = new Int32Array(new SharedArrayBuffer(4)); new MessageChannel().port1.postMessage(cell); (function f() { ${step}; f(); })();`;
    const ending = startLive(source, { quantum: 3 }).live.run();
    expect(ending).toMatchObject({ status: 'failure', failure: { message: expect.stringContaining('call stack') } });
  },
);

test('a live run names what is not modelled, with its line', () => {
  const cwd = folderWith({ 'main.cjs': '\nrequire("child_process").execSync("true")' });
  const { status, json } = heddle(['run', '--live', 'main.cjs', '--json'], { cwd });
  expect([status, json.error.code, json.error.message]).toEqual([
    2,
    'unsupported',
    expect.stringContaining('main.cjs:2'),
  ]);
});
