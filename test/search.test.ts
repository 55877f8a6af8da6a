import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { noisyProgram } from '../bench/lib/noisy.mjs';
import { describeProgram } from '../engine/hosts/program.ts';
import { STRATEGIES } from '../engine/search/options.ts';
import { type Progress, type SearchOptions, search } from '../engine/search/search.ts';
import { CLI, folderWith, heddle, ROOT } from './heddle.ts';

const programs = join(ROOT, 'test', 'programs');
const TRACES = join(ROOT, 'bench', 'workloads', 'traces.mjs');

const programOf = (file: string, args: string[] = []) => describeProgram({ file, args, cwd: programs });

async function reportOn(file: string, options: Partial<SearchOptions> = {}, args: string[] = []) {
  return (await search({ program: programOf(file, args), jobs: 1, simulations: 100_000, ...options })).report;
}

const inline = (text: string) => join(folderWith({ 'main.mjs': text }), 'main.mjs');

describe('exhaustive', () => {
  const options = { strategy: 'exhaustive', rules: { events: 'fixed' } } as const;

  test.each([
    ['readers 8', 256],
    ['readers 13', 8192],
    ['lastzero 5', 64],
    ['lastzero 10', 3328],
    ['indexer 12', 8],
    ['indexer 15', 4096],
    ['counter 3 3', 1680],
    ['counter 3 4', 34_650],
  ])('%s has %i runs', async (args, simulations) => {
    const report = await reportOn(TRACES, options, args.split(' '));
    expect(report).toMatchObject({ verdict: 'verified', simulations });
    expect(report.scope).toContain('only memory orders');
  });

  test.each([
    ['lastzero 10', 3328, { jobs: 3 }],
    ['counter 3 4', 34_650, { jobs: 2, simulations: undefined, seconds: 100 }],
  ])('%s has the same %i runs when jobs share it', async (args, simulations, more) => {
    expect(await reportOn(TRACES, { ...options, ...more }, args.split(' '))).toMatchObject({
      verdict: 'verified',
      simulations,
    });
  });

  test('states its preemption bound, and finds a bug only within it', async () => {
    const within = (preemptionBound: number) =>
      reportOn('cases/threads/door-monitor.mjs', { strategy: 'exhaustive', preemptionBound });
    const [two, three] = [await within(2), await within(3)];
    expect(two.verdict).toBe('verified');
    expect(two.scope).toContain('at most 2 preemptions');
    expect(three.bugs).toMatchObject([{ preemptions: 3 }]);
  });
});

describe('verified', () => {
  test('says what it took for granted', async () => {
    const { verdict, scope } = await reportOn('cases/threads/seqlock.mjs', { rules: { slack: 7 } });
    expect(verdict).toBe('verified');
    expect(scope).toMatch(/at most 7 ms.*spin loops.*data races, so this is not a proof/);
  });

  test('is no proof when races were not looked for', async () => {
    expect((await reportOn('cases/litmus/store-buffering.mjs', { races: 'off' })).scope).toContain('not a proof');
  });

  test.each([
    ['randomness', 'console.log(Math.random() < 2);', {}, 'random numbers'],
    ['polling the clock', 'for (const end = Date.now() + 5; Date.now() < end; );', {}, 'time was moved on'],
    [
      'a cut run',
      'for (let i = 0; i < 50; i++) await new Promise(setImmediate);',
      { maxSteps: 20 },
      'none of which ended',
    ],
  ])('is never said after %s', async (_, text, rules, reason) => {
    for (const strategy of ['auto', 'exhaustive'] as const) {
      const report = await reportOn(inline(text), { strategy, rules, simulations: 30 });
      expect(report.verdict).toBe('no-bug-found');
      expect(report.scope).toContain(reason);
    }
  });

  test('is never said by a sampler, or when the budget ends first', async () => {
    const file = 'cases/messages/fifo-per-sender.mjs';
    expect((await reportOn(file, { strategy: 'random', simulations: 200 })).verdict).toBe('no-bug-found');
    expect((await reportOn(file, { strategy: 'exhaustive', simulations: 5 })).verdict).toBe('no-bug-found');
  });

  test('has not missed a race that only time keeps apart', async () => {
    const file = inline(`import { isMainThread, Worker, workerData } from 'node:worker_threads';
      const cells = workerData ?? new Int32Array(new SharedArrayBuffer(4));
      if (!isMainThread) (cells[0] = 1), setTimeout(() => {}, 9000);
      else new Worker(new URL(import.meta.url), { workerData: cells }), setTimeout(() => console.log(cells[0]), 5000);`);
    expect(await reportOn(file, { strategy: 'exhaustive' })).toMatchObject({ verdict: 'verified', races: [{}] });
    expect((await reportOn(file, { races: 'error' })).bugs).toMatchObject([{ kind: 'race' }]);
  });
});

describe('runs that go on and on', () => {
  const rules = { maxSteps: 20_000 };

  test('polling for ever where other schedules end is a livelock, and replays as one', () => {
    const cwd = folderWith();
    const flags = ['--json', '--simulations', '100', '--max-steps', '20000'];
    const { json } = heddle(['explore', join(programs, 'search/lost-flag.mjs'), ...flags], { cwd });
    expect(json.bugs).toMatchObject([{ kind: 'livelock' }]);
    const replay = heddle(['replay', json.bugs[0].package, '--json'], { cwd });
    expect(replay).toMatchObject({ status: 1, json: { status: 'livelock' } });
    expect(replay.json.steps).toBeLessThan(1000);
  });

  test.each([
    ['tries', {}],
    ['clock', rules],
    ['timer', rules],
  ])('polling that is limited by %s is not', async (limit, rules) => {
    const report = await reportOn('search/patient-poll.mjs', { rules, simulations: 4, strategy: 'random' }, [limit]);
    expect(report.bugs).toEqual([]);
    expect(report.outcomes).not.toEqual([]);
  });

  test('retrying for ever is one too, but a long spin that ends is not', async () => {
    const options = { rules, simulations: 12, strategy: 'random' } as const;
    expect((await reportOn('search/leaked-lock.mjs', options)).bugs).toMatchObject([{ kind: 'livelock' }]);
    const patient = await reportOn('search/leaked-lock.mjs', options, ['patient']);
    expect(patient).toMatchObject({ bugs: [], scope: expect.stringContaining('cut short') });
  });

  test('nor is an input that makes the program a service', async () => {
    const file = inline(`import { choose } from 'heddle';\nif (choose([false, true])) setInterval(() => {}, 10);`);
    const report = await reportOn(file, { rules: { maxSteps: 3000 }, simulations: 10 });
    expect(report).toMatchObject({ verdict: 'no-bug-found', outcomes: [{ stdout: '' }] });
    expect(report.scope).toContain('cut short');
  });

  test('nor is starving a thread', async () => {
    const report = await reportOn('search/busy-waiter.mjs', { strategy: 'pct', simulations: 60 });
    expect(report.outcomes).toEqual([{ stdout: 'done\n', count: 60 }]);
  });

  test('a service is searched, and reported only if it fails', async () => {
    const sound = await reportOn('search/service.mjs', { simulations: 10 });
    expect(sound).toMatchObject({ verdict: 'no-bug-found', simulations: 10 });
    expect((await reportOn('search/service.mjs', { simulations: 200 }, ['buggy'])).bugs).toMatchObject([
      { kind: 'failure' },
    ]);
  });

  test('the time budget and the overtime stop a single long run', async () => {
    const options = { strategy: 'exhaustive', simulations: undefined, seconds: 0.1, overtime: 0.25 } as const;
    const file = inline('for (;;) await new Promise(setImmediate);');
    await expect(reportOn(file, options)).rejects.toMatchObject({ code: 'incomplete' });
  });

  test('and a row of very short searches', async () => {
    const options = { strategy: 'exhaustive', simulations: undefined, seconds: 0.3 } as const;
    expect((await reportOn(inline('Math.random();'), options)).scope).toContain('budget was spent');
  });
});

describe('search', () => {
  test.each(STRATEGIES)('%s finds a lost update', async (strategy) => {
    const { bugs } = await reportOn('cases/threads/lost-update.mjs', { strategy, simulations: 300 });
    expect(bugs).toMatchObject([{ kind: 'failure', line: 11, preemptions: 1, package: '' }]);
  });

  test('keeps going with one report for each bug', async () => {
    const { bugs, scope } = await reportOn('search/two-bugs.mjs', { keepGoing: true });
    expect(bugs.map(({ message }) => /too \w+/.exec(message)?.[0]).sort()).toEqual(['too high', 'too low']);
    expect(scope).toContain('Every schedule');
  });

  test('gives the same result for the same seed, jobs and simulations', async () => {
    const outcomes = async (seed: number) => {
      const report = await reportOn('cases/language/nested-spread.mjs', {
        seed,
        strategy: 'pct',
        jobs: 2,
        simulations: 700,
      });
      expect(report.simulations).toBe(700);
      return report.outcomes;
    };
    const first = await outcomes(5);
    expect(await outcomes(5)).toEqual(first);
    expect(await outcomes(6)).not.toEqual(first);
  });

  test('and makes exactly that many where jobs run ahead of each other', async () => {
    const options = { strategy: 'random', jobs: 2, simulations: 70_001 } as const;
    const run = () => reportOn('cases/litmus/store-buffering.mjs', options);
    const [first, second] = [await run(), await run()];
    expect(first.simulations).toBe(70_001);
    expect(first.outcomes.length).toBeGreaterThan(1);
    expect(second.outcomes).toEqual(first.outcomes);
  });

  test('starts no other job for a quick bug', async () => {
    const { progress } = await search({
      program: programOf('cases/threads/lost-update.mjs'),
      jobs: 4,
      simulations: 1000,
    });
    expect(progress).toMatchObject({ jobs: 1, bugs: [{}] });
  });

  test('searches a package, from a prefix or around a guide', async () => {
    const program = programOf('cases/threads/aba-stack.mjs');
    const [{ pkg }] = (await search({ program, jobs: 1, simulations: 2000 })).bugs;
    const [failing, passing] = pkg.runs.map((run) => run.schedule);
    const again = (options: Partial<SearchOptions>) =>
      search({ program, inputs: pkg.inputs, jobs: 1, simulations: 20, ...options });
    expect((await again({ guides: [failing] })).report.bugs).toMatchObject([{ simulation: 1 }]);
    const { report } = await again({ prefix: { ...passing, choices: passing.choices.slice(0, -1) } });
    expect(report.verdict).toBe('verified');
    expect(report.scope).toContain('given choices');
  });

  test('reports rounds as it goes, and stops when it is told to', async () => {
    const stop = new AbortController();
    const onProgress = ({ rounds }: Progress) => rounds.some(({ start }) => start > 0) && stop.abort();
    const options = { program: programOf('cases/threads/futex-mutex.mjs'), strategy: 'windows', seconds: 100 } as const;
    const { report, progress } = await search(options, { onProgress, signal: stop.signal });
    expect(report.scope).toContain('interrupted');
    expect(progress.coverage).toBeGreaterThan(5);
    for (const { simulations, retired } of progress.rounds) {
      expect(simulations[retired].score).toBe(Math.max(...simulations.map(({ score }) => score)));
    }
  });
});

describe('hints', () => {
  async function findsWithin(hint: string, simulations: number) {
    const file = inline(noisyProgram(hint, '', 300).text);
    const { options } = noisyProgram(hint, file, 300);
    return (await reportOn(file, { ...options, simulations, seed: 2, races: 'off' })).verdict === 'bug';
  }

  test('a noisy program hides its bug from a short search', async () => {
    expect(await findsWithin('none', 25)).toBe(false);
  });

  test.each(['assertion', 'interesting', 'region', 'boring', 'watch', 'holdUntil', 'breakpoint', 'watchpoint'])(
    'but not with %s',
    async (hint) => expect(await findsWithin(hint, 25)).toBe(true),
  );

  test('a directive that cannot be met is dropped, with a note, and rules nothing out', async () => {
    const report = await reportOn(
      inline(`import { choose, holdUntil } from 'heddle';\nholdUntil('never');\nconsole.log(choose([1, 2]));`),
    );
    expect(report).toMatchObject({
      verdict: 'verified',
      outcomes: [{}, {}],
      notes: [expect.stringContaining('"never"')],
    });
  });
});

describe('heddle explore', () => {
  const LOST_UPDATE = join(programs, 'cases/threads/lost-update.mjs');

  test('writes a package into .heddle, and exits with 1', () => {
    const cwd = folderWith();
    const { status, json, stderr } = heddle(['explore', LOST_UPDATE, '--json'], { cwd });
    expect({ status, stderr, verdict: json.verdict }).toEqual({ status: 1, stderr: '', verdict: 'bug' });
    expect(json.bugs[0].package).toMatch(/^\.heddle[\\/]lost-update-\w+\.heddle$/);
    expect(existsSync(join(cwd, json.bugs[0].package))).toBe(true);
  });

  test('prints outcomes and the scope for people, and exits with 0', () => {
    const { status, stdout } = heddle(['explore', join(programs, 'cases/litmus/store-buffering.mjs')]);
    expect(status).toBe(0);
    expect(stdout).toMatch(/3 outcomes\n.* × \d \d\n[\s\S]*Verified.*\nEvery schedule/);
  });

  test.each([
    [['--strategy', 'best'], 'auto, windows'],
    [['--time', '0'], 'above 0'],
    [['--simulations', '1.5'], 'whole number'],
    [['--jobs', '0'], 'from 1 to'],
    [['--out', join(LOST_UPDATE, 'bugs')], 'is not a folder'],
    [['--races', 'maybe'], 'warn, error, off'],
    [['--strategy', 'pct', '--preemption-bound', '2'], 'cannot go with the pct strategy'],
  ])('refuses %j', (flags, cause) => {
    const { status, json } = heddle(['explore', LOST_UPDATE, '--json', ...flags]);
    expect({ status, ...json.error }).toEqual({ status: 2, code: 'usage', message: expect.stringContaining(cause) });
  });

  test.skipIf(process.platform === 'win32')('reports what it has found at Ctrl-C', async () => {
    // The preload says when the command has begun to listen, so the test does not depend on timing.
    const announce =
      "data:text/javascript,process.on('newListener', (name) => name === 'SIGINT' && setTimeout(console.error, 500))";
    const args = [
      '--import',
      announce,
      CLI,
      'explore',
      join(programs, 'search/service.mjs'),
      '--json',
      '--time',
      '100',
      '--max-steps',
      '200',
    ];
    const child = spawn(process.execPath, args);
    const stdout = child.stdout.toArray();
    await once(child.stderr, 'data');
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([0, null]);
    expect(JSON.parse((await stdout).join('')).scope).toContain('interrupted');
  });
});
