import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
// @ts-expect-error The benchmark is plain JavaScript.
import { BUILDER_SETTINGS, withModes } from '../bench/lib/modes.mjs';
import { Engine } from '../engine/hosts/engine.ts';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import { Machine } from '../engine/machine/machine.ts';
import { runMode } from '../engine/modes/modelled/run.ts';
import * as settings from '../engine/modes/modelled/settings.ts';
import { PACED, withPacing } from '../engine/protocol/pacing.ts';
import { folderWith, heddle, ROOT } from './heddle.ts';

const { BUILDERS, MODES, POLICIES } = settings;
const engine = { ...settings, describeProgram, Engine, Machine, PACED, RealInputs, runMode, withPacing };
const workload = (name: string) => join(ROOT, 'bench', 'workloads', name);

type Run = (options: settings.ModeOptions) => { stdout: string; modelledTime: number; squashes: number };
const onMachine = <Result>(name: string, args: string[], use: (run: Run) => Result): Result =>
  withModes(engine, workload(name), args, use);

describe('a program that is all races', () => {
  test('prints one value in each strong mode, the same in tm and tmfwd as in serial, and another for another quantum', () => {
    const signatures = (quantum: number) =>
      onMachine('signature.mjs', ['3', '300'], (run) => MODES.slice(0, 4).map((mode) => run({ mode, quantum }).stdout));
    const [serial, shtab, tm, tmfwd] = signatures(100);
    expect([tm, tmfwd]).toEqual([serial, serial]);
    expect(signatures(100)).toEqual([serial, shtab, serial, serial]);
    expect(new Set([serial, shtab, ...signatures(101)]).size).toBe(4);
  });

  test.each(['serial', 'shtab'])('prints one value live in %s, under load too', (mode) => {
    const live = (quantum: number) =>
      heddle([
        'run',
        '--live',
        '--mode',
        mode,
        '--quantum',
        `${quantum}`,
        workload('signature.mjs'),
        '--',
        '4',
        '200000',
      ]);
    const first = live(1000);
    expect([first.status, first.stdout]).toEqual([0, expect.stringMatching(/^[0-9a-f]+\n$/)]);
    const load = spawn(process.execPath, ['-e', 'for (const end = Date.now() + 60000; Date.now() < end; );']);
    onTestFinished(() => void load.kill());
    expect([live(1000).stdout, live(1000).stdout]).toEqual([first.stdout, first.stdout]);
    expect(live(1001).stdout).not.toBe(first.stdout);
  });
});

test.each(POLICIES)('the policy %s shortens its program', (policy) => {
  const [without, all] = onMachine('modes/policies.mjs', [policy], (run) =>
    [POLICIES.filter((other) => other !== policy), POLICIES].map((policies) => run({ mode: 'turns', policies })),
  );
  expect(without.modelledTime / all.modelledTime).toBeGreaterThan(1.5);
});

test('round robin gives every block to one consumer, and wake-amap spreads them', () => {
  const shares = onMachine('modes/policies.mjs', ['wake-amap'], (run) =>
    [[], ['wake-amap']].map((policies) => run({ mode: 'turns', policies }).stdout),
  );
  expect(shares).toEqual(['16 0 0 0', '4 4 4 4']);
});

test.each(BUILDERS.slice(1))('the builder %s shortens its program', (builder) => {
  const [count, own] = onMachine('modes/builders.mjs', [builder], (run) =>
    ['count', builder].map((each) => run({ ...BUILDER_SETTINGS, builder: each })),
  );
  expect(own.stdout).toBe(count.stdout);
  expect(count.modelledTime / own.modelledTime).toBeGreaterThan(1.5);
});

test('forwarding saves time on a real program', () => {
  const [tm, tmfwd] = onMachine('modes/kernels.mjs', ['relay', '3'], (run) =>
    ['tm', 'tmfwd'].map((mode) => run({ mode, quantum: 1000 })),
  );
  expect(tm.squashes).toBeGreaterThan(0);
  expect(tmfwd.modelledTime).toBeLessThan(0.9 * tm.modelledTime);
});

describe('heddle run', () => {
  const RACE = `
    import { isMainThread, Worker, workerData } from 'node:worker_threads';
    if (isMainThread) for (const name of 'ab') new Worker(new URL(import.meta.url), { workerData: name });
    else console.log(workerData, Date.now(), Math.random());`;

  test('takes an order, a seed and a date, and reports statistics', () => {
    const cwd = folderWith({ 'main.mjs': RACE });
    const plain = heddle(['run', 'main.mjs', '--json'], { cwd }).json;
    expect(plain.stdout).toMatch(/^a 1767268800000 .*\nb /);
    expect(plain.stats).toMatchObject({ mode: 'serial', builder: 'count', squashes: 0, ends: { exit: 3 } });
    const flags = ['--order', 'main.1', '--seed', '5', '--epoch', '1970-01-01T00:00:07Z'];
    const { stdout } = heddle(['run', 'main.mjs', ...flags], { cwd });
    expect(stdout).toMatch(/^b 7000 .*\na 7000 /);
    expect(stdout).not.toContain(plain.stdout.split(/\s/)[2]);
  });

  test('saves a run that replays, with only the input that was read', () => {
    const source = 'process.stdin.once("data", (line) => { console.log(String(line).trim()); process.exit(); });';
    const cwd = folderWith({ 'main.mjs': source });
    const { json } = heddle(['run', 'main.mjs', '--mode', 'tm', '--save', 'a.heddle', '--json'], {
      cwd,
      input: 'one\ntwo\n',
    });
    expect(json.stdout).toBe('one\n');
    expect(heddle(['replay', 'a.heddle', '--json'], { cwd }).json).toMatchObject({
      stdout: 'one\n',
      traceHash: json.traceHash,
    });
  });

  test.each([
    [['--mode', 'quick'], /no mode "quick".*serial, shtab/],
    [['--quantum', '0'], /--quantum.*whole number/],
    [['--builder', 'x'], /no builder "x"/],
    [['--grain', '100'], /power of two/],
    [['--order', 'main,,1'], /thread names/],
    [['--policies', 'all,cs-whole'], /no policy "all"/],
    [['--live', '--mode', 'tm'], /tm runs only on the machine/],
    [['--epoch', 'soon'], /--epoch.*date/],
  ])('refuses %j', (flags, message) => {
    const { status, json } = heddle(['run', 'main.mjs', '--json', ...flags], { cwd: folderWith({ 'main.mjs': '' }) });
    expect([status, json.error]).toEqual([2, { code: 'usage', message: expect.stringMatching(message) }]);
  });
});
