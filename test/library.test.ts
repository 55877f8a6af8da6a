import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, node, ROOT, runCalmly } from './heddle.ts';

/** A project in which Heddle is installed. */
function projectWith(files) {
  const cwd = folderWith(files);
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules', 'heddle'), 'junction');
  return cwd;
}

const NAMES = '{ boring, choose, holdUntil, interesting, region, watch }';
const HINTS = `
const view = new Int32Array(new SharedArrayBuffer(16), 4, 2);
interesting({ name: 'here', weight: 3, class: 'rare' });
interesting({ condition: () => false });
holdUntil('setup', { share: 0.5 });
console.log(watch(view, 'pair') === view, region('sum', () => boring(() => 1 + 2)), choose(['a', 'b']));`;

const hintsOf = (machine) => machine.trace().flatMap(({ request }) => (request?.kind === 'hint' ? [request.hint] : []));

describe.each([
  ['app.mjs', `import ${NAMES} from 'heddle';${HINTS}`],
  ['app.cjs', `const ${NAMES} = require('heddle');${HINTS}`],
])('hints in %s', (file, source) => {
  test('are inert on plain Node', () => {
    expect(node([file], { cwd: projectWith({ [file]: source }) })).toMatchObject({ status: 0, stdout: 'true 3 a\n' });
  });

  test('reach the machine, with the package installed or not', () => {
    const engine = engineFor(join(folderWith({ [file]: source }), file));
    expect(everyOutcome(engine)).toEqual(['true 3 a', 'true 3 b']);
    expect(hintsOf(runCalmly(engine))).toEqual([
      { type: 'interesting', name: 'here', weight: 3, class: 'rare' },
      { type: 'hold', region: 'setup', share: 0.5 },
      { type: 'watch', name: 'pair', buffer: 'main#0', offset: 4, length: 8 },
      { type: 'enter', id: 0, name: 'sum', weight: 1, class: 'sensitive' },
      { type: 'enter', id: 1, name: '', weight: 0, class: 'boring' },
      { type: 'leave', id: 1, name: '' },
      { type: 'leave', id: 0, name: 'sum' },
    ]);
  });
});

test('an async region lasts until it settles, and changes neither the order of jobs nor what counts as handled', () => {
  const source = `import { region } from 'heddle';
    region('quick', async () => {}).then(() => console.log('first'));
    Promise.resolve().then(() => console.log('second'));
    region('slow', () => new Promise((_, reject) => setTimeout(reject, 5, new Error('unhandled'))));`;
  const cwd = projectWith({ 'app.mjs': source });
  const machine = runCalmly(engineFor(join(cwd, 'app.mjs')));
  expect(node(['app.mjs'], { cwd })).toMatchObject({ status: 1, stdout: machine.stdout });
  expect(machine.ending).toMatchObject({ status: 'failure', failure: { message: 'Error: unhandled' } });
  const leaves = machine.trace().filter(({ request }) => request?.hint?.type === 'leave');
  expect(leaves.map(({ request, time }) => [request.hint.name, time])).toEqual([
    ['quick', 0],
    ['slow', 5],
  ]);
});

test('bad arguments are errors on plain Node too', async () => {
  const { choose, holdUntil, interesting, region } = await import('../engine/api/index.ts');
  expect(() => choose([])).toThrow(/at least one value/);
  expect(() => holdUntil('a', { share: 2 })).toThrow(/share from 0 to 1/);
  expect(() => interesting({ weight: -1 })).toThrow(/weight/);
  expect(() => region(() => {})).toThrow(/needs a name/);
});

describe('check', () => {
  const path = (name) => JSON.stringify(join(ROOT, 'samples', name));
  const TESTS = `
    test('fixed', async () => {
      const report = await check(${path('bank.fixed.mjs')}, { simulations: 2000 });
      if (report.verdict !== 'verified') throw new Error(report.scope);
    });
    test('buggy', () => check(${path('bank.mjs')}, { simulations: 2000 }));`;

  test('fails a node:test test with the story', () => {
    const cwd = projectWith({
      'bank.test.cjs': `const test = require('node:test');\nconst { check } = require('heddle/test');${TESTS}`,
    });
    const { status, stdout } = node(['--test', '--test-reporter=tap', 'bank.test.cjs'], { cwd });
    expect(status).toBe(1);
    expect(stdout).toMatch(
      /\nok 1 - fixed[\s\S]*\nnot ok 2 - buggy[\s\S]*acts on a stale read[\s\S]*heddle ide \.heddle/,
    );
  });

  test('fails a Vitest test with the story', () => {
    const cwd = projectWith({ 'bank.test.mjs': `import { check } from 'heddle/test';${TESTS}` });
    const vitest = join(ROOT, 'node_modules', 'vitest', 'vitest.mjs');
    const { status, json } = node([vitest, 'run', '--globals', '--reporter=json', '--testTimeout=100000'], { cwd });
    expect(status).toBe(1);
    expect(json.testResults[0].assertionResults).toMatchObject([
      { title: 'fixed', status: 'passed' },
      { title: 'buggy', status: 'failed', failureMessages: [expect.stringContaining('acts on a stale read')] },
    ]);
  });

  test('passes on arguments and the environment, and rejects with a package or a code', async () => {
    const { BugFound, check } = await import(join(ROOT, 'dist', 'api', 'test.js'));
    const cwd = folderWith({ 'app.cjs': "if (process.argv[2] === '--fail') throw new Error(process.env.WORD);" });
    expect(await check('app.cjs', { cwd, simulations: 500 })).toMatchObject({ verdict: 'verified' });
    const error = await check('app.cjs', { cwd, simulations: 500, args: ['--fail'], env: { WORD: 'oops' } }).catch(
      (thrown) => thrown,
    );
    expect(error).toBeInstanceOf(BugFound);
    expect([error.report.bugs[0].message, existsSync(error.package)]).toEqual(['Error: oops', true]);
    await expect(check('missing.cjs', { cwd })).rejects.toMatchObject({ code: 'not-found' });
    await expect(check('app.cjs', { cwd, strategy: 'luck' })).rejects.toMatchObject({ code: 'usage' });
    await expect(check('app.cjs', { cwd, seconds: 1 })).rejects.toThrow('no option "seconds"');
  });
});

test('the declarations serve both kinds of module', () => {
  const source = `import { choose } from 'heddle';
    import { check, type ExploreReport } from 'heddle/test';
    export const size: 1 | 2 = choose([1, 2]);
    export const report: Promise<ExploreReport> = check('a.js', { time: 1 });
    // @ts-expect-error
    check('a.js', { strategy: 'luck' });`;
  const compilerOptions = { module: 'node16', strict: true, noEmit: true, types: [] };
  const cwd = projectWith({ 'a.mts': source, 'b.cts': source, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  expect(node([join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc'), '-p', '.'], { cwd })).toMatchObject({
    status: 0,
    stdout: '',
  });
});
