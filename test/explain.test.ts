import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { identityOf } from '../engine/analysis/bug.ts';
import { Engine } from '../engine/hosts/engine.ts';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import { DEFAULT_RULES } from '../engine/protocol/program.ts';
import { readPackage } from '../engine/replay/package-reader.ts';
import { writePackage } from '../engine/replay/package-writer.ts';
import { explainBug } from '../engine/search/explain.ts';
import { folderWith, heddle, ROOT, runCalmly } from './heddle.ts';

const sample = (name) => readFileSync(join(ROOT, 'samples', name), 'utf8');
const BANK = sample('bank.mjs');

/** Explores a program in a folder that has no node_modules. */
function found(source, ...flags) {
  const cwd = folderWith({ 'src/app.mjs': source });
  const [bug] = heddle(['explore', 'src/app.mjs', '--json', '--jobs', '1', ...flags], { cwd }).json.bugs;
  return { cwd, bug, path: join(cwd, bug.package) };
}

test('a package holds both runs and the story, and replays with its folder gone', () => {
  const { cwd, bug, path } = found(BANK);
  expect(bug).toMatchObject({ kind: 'failure', preemptions: 1, file: join(cwd, 'src', 'app.mjs') });
  expect(bug.package).toMatch(/^\.heddle.app-[\da-f]{6}\.heddle$/);
  rmSync(join(cwd, 'src'), { recursive: true });

  const replayed = heddle(['replay', path]);
  expect(replayed.status).toBe(1);
  expect(replayed.stderr).toMatch(/The deciding switch: main\.\d is preempted/);
  expect(replayed.stderr).toContain('balances[account] = balance + amount;');
  expect(heddle(['replay', path, '--schedule', '2'])).toMatchObject({
    status: 0,
    stdout: 'Alice has 110 and Bob has 175\n',
  });
  expect(heddle(['replay', path, '--show']).stdout).toContain('acts on a stale read');

  const { story } = heddle(['replay', path, '--story', '--json']).json;
  const compared = heddle(['compare', path, '--json']).json;
  expect(compared).toMatchObject({ partAt: story.deciding.step, a: { status: 'failure' }, b: { status: 'ok' } });
  expect(compared.nd).toBeGreaterThan(0);
  expect(heddle(['compare', path, path, '--json']).json).toMatchObject({ partAt: null, nd: 0 });
  expect(heddle(['compare', path]).stdout).toMatch(/They part at step \d+[\s\S]*only in B[\s\S]*Nondeterminism: /);
  expect(heddle(['compare', path, 'missing.heddle', '--json'])).toMatchObject({
    status: 2,
    json: { error: { code: 'not-found' } },
  });

  const pkg = readPackage(path);
  writePackage(path, { ...pkg, runs: [{ ...pkg.runs[0], extras: { story: { events: 3 } } }] });
  expect(heddle(['replay', path, '--story', '--json']).json.error.code).toBe('damaged');
});

test('two packages of one run compare as equal wherever they were made', () => {
  const [a, b] = [found(BANK).path, found(BANK).path];
  expect(heddle(['compare', a, b, '--json']).json).toMatchObject({ partAt: null, nd: 0 });
});

test('a run that was saved without a story is given one', () => {
  const cwd = folderWith({ 'app.mjs': 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);' });
  heddle(['run', 'app.mjs', '--save', 'run.heddle'], { cwd });
  expect(heddle(['replay', 'run.heddle', '--story'], { cwd }).stdout).toMatch(
    /Deadlock at app\.mjs:1[\s\S]*nobody wakes it/,
  );
});

test('a failure that does not repeat in fresh hosts is not reported, and its first differing step is named', () => {
  const cwd = folderWith({ 'app.cjs': 'console.log(process.env.WORD);\nprocess.exit(1);' });
  const inputs = new RealInputs();
  let word = 'first';
  inputs.variable = (name) => (name === 'WORD' ? word : null);
  const engine = new Engine(describeProgram({ file: 'app.cjs', cwd }), inputs);
  const machine = runCalmly(engine);
  word = 'second';
  const suspect = {
    kind: 'failure',
    key: identityOf(machine.ending, engine),
    schedule: machine.schedule(),
    simulation: 1,
  };
  expect(() => explainBug(suspect, engine, DEFAULT_RULES, undefined)).toThrow(
    /Hidden nondeterminism.*at step 1: main's output .*app\.cjs:1/,
  );
  engine.close();
});

test("the library's objects are told by name, at the program's own lines", () => {
  const { path } = found(`import { Worker, isMainThread, workerData } from 'node:worker_threads';
    import { Condition, Mutex } from 'heddle/sync';
    const mutex = isMainThread ? new Mutex('jobs') : Mutex.from(workerData.mutex);
    const ready = isMainThread ? new Condition('ready') : Condition.from(workerData.ready);
    if (isMainThread) new Worker(new URL(import.meta.url), { workerData: { mutex, ready } });
    mutex.withLock(() => (isMainThread ? ready.wait(mutex) : ready.notifyOne()));`);
  const { story } = heddle(['replay', path, '--story', '--json']).json;
  expect(story.summary).toMatch(/wake-up is lost: Condition "ready" is notified before main goes to sleep/);
  expect(story.events.find(({ role }) => role === 'key')).toMatchObject({
    text: 'signals Condition "ready"',
    location: { line: 6 },
  });
});

describe('replay --against', () => {
  const against = (path, source, ...flags) => {
    const cwd = folderWith({ 'edited/src/app.mjs': source });
    const { status, json } = heddle(['replay', path, '--against', 'edited', '--json', ...flags], { cwd });
    return { exit: status, ...json };
  };

  test('tells a fix from an edit that only moves the bug or hides it', () => {
    const { path } = found(BANK);
    expect(against(path, BANK)).toMatchObject({ exit: 1, verdict: 'still-there', simulations: 1, changed: [] });

    const padded = `// A comment.\n\n${BANK.replace('  const balance =', '  Atomics.load(balances, ALICE);\n  const balance =')}`;
    expect(against(path, padded)).toMatchObject({
      exit: 1,
      verdict: 'still-there',
      simulations: 1,
      changed: [join('src', 'app.mjs')],
    });

    const halfFixed = BANK.replace('balances[account];', 'Atomics.load(balances, account);').replace(
      'balances[account] = balance + amount;',
      'Atomics.store(balances, account, balance + amount);',
    );
    expect(against(path, halfFixed)).toMatchObject({ exit: 1, verdict: 'still-there' });
    expect(against(path, `throw new Error('broken');\n${BANK}`)).toMatchObject({ exit: 1, verdict: 'other-bug' });
    expect(against(path, sample('bank.fixed.mjs'), '--simulations', '2000')).toMatchObject({
      exit: 0,
      verdict: 'fixed',
      bugs: [],
    });
    const short = against(path, sample('bank.fixed.mjs'), '--simulations', '1');
    expect(short).toMatchObject({ exit: 0, verdict: 'not-found', summary: expect.stringContaining('not a proof') });
  });

  test('follows the delays of an async bug, and keeps looking for a race', () => {
    const { path } = found(sample('checkout.mjs'));
    expect(against(path, `\n${sample('checkout.mjs')}`)).toMatchObject({ verdict: 'still-there', simulations: 1 });
    const racy = BANK.replace(/assert\.equal.*/, '');
    const race = found(racy, '--races', 'error');
    expect(against(race.path, racy)).toMatchObject({ exit: 1, verdict: 'still-there', bugs: [{ kind: 'race' }] });
  });

  test('names what is wrong with the folder or the source', () => {
    const { cwd, path } = found(BANK);
    const errorOf = (folder) => heddle(['replay', path, '--against', folder, '--json'], { cwd }).json.error;
    expect(errorOf('nowhere').code).toBe('not-found');
    expect(errorOf('src/app.mjs').code).toBe('usage');
    expect(errorOf('.heddle').message).toContain("does not hold the package's entry file");
    writeFileSync(join(cwd, 'src', 'app.mjs'), 'const = ;');
    expect(errorOf('src').code).toBe('syntax');
  });
});
