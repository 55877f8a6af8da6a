import { join } from 'node:path';
import { expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, heddle, node, ROOT, runCalmly } from './heddle.ts';

const HEADER =
  "const assert = require('node:assert'); const { test, describe, it, before, after } = require('node:test');\n";

const fileWith = (source) => join(folderWith({ 'main.cjs': HEADER + source }), 'main.cjs');

test('hooks, subtests and mocks run in the order that Node runs them, and no duration is printed', () => {
  const file = join(ROOT, 'test', 'programs', 'node', 'passing-tests.cjs');
  const [real, modelled] = [node([file]), heddle(['run', file])];
  const events = ({ stdout }) => stdout.split('\n').filter((line) => line.startsWith('> '));
  expect([real.status, modelled.status], modelled.stderr).toEqual([0, 0]);
  expect(events(modelled)).toEqual(events(real));
  expect(events(real)).toContain('> after all');
  expect(modelled.stdout).toContain('  ✔ first\n');
});

test.each([
  ['an assertion', "describe('sums', () => it('adds', () =>\nassert.equal(1, 2)));", 'sums > adds: 1 == 2', 3],
  ['t.assert', "test('adds', (t) =>\nt.assert.equal(1, 2));", 'adds: 1 == 2', 3],
  ['a callback', "test('calls', (t, done) =>\ndone(new Error('no')));", 'calls: no', 3],
  [
    'an uncaught error',
    "test('late', (t, done) => { setTimeout(() => {\nthrow new Error('no'); }); });",
    'late: no',
    3,
  ],
  ['a hook', "describe('db', () => { before(() => {\nthrow new Error('no'); }); it('x'); });", 'db: no', 3],
  ['a top-level hook', "test('x');\nafter(() => { throw new Error('no'); });", 'A top-level hook failed: no', 3],
  ['a plan', "test('plans', (t) => t.plan(1));", 'plans: plan expected 1 assertions but received 0', 2],
  ['a promise that never settles', "test('hangs', () => new Promise(() => {}));", 'hangs: Promise resolution is', 2],
  [
    'a timeout',
    "test('slow', { timeout: 5 }, () => new Promise((resolve) => setTimeout(resolve, 300)));",
    'slow: test timed out after 5ms',
    2,
  ],
])('a test that fails by %s is a failure with its title and line', (way, source, message, line) => {
  const file = fileWith(source);
  // Node 24 hangs on the one, and exits with 0 after the other.
  const variesByVersion = way === 'a promise that never settles' || way === 'a top-level hook';
  if (!variesByVersion || process.version.startsWith('v20.')) expect(node([file]).status).toBe(1);
  const engine = engineFor(file);
  const { ending } = runCalmly(engine);
  expect(ending.failure.message).toContain(message);
  expect((ending.failure.location ?? engine.site(ending.site)).line).toBe(line);
});

test('a test that depends on the order of I/O fails in some schedules only', () => {
  const file = fileWith(`test('first wins', async () => {
    const { stat } = require('node:fs/promises');
    assert.equal(await Promise.race(['a', 'b'].map((name) => stat('.').then(() => name))), 'a');
  });`);
  const outcomes = everyOutcome(engineFor(file));
  expect(outcomes).toEqual(['[failure]', '✔ first wins\nℹ tests 1\nℹ pass 1\nℹ skipped 0\nℹ todo 0']);
});

test('`only` selects what it selects on this version of Node', () => {
  const file = fileWith("test('a', () => console.log('ran a')); test.only('b', () => console.log('ran b'));");
  const ran = (stdout) => stdout.match(/ran \w/g);
  expect(ran(runCalmly(engineFor(file)).stdout)).toEqual(ran(node([file]).stdout));
});
