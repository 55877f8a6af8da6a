import { describe, expect, test } from 'vitest';
import { folderWith, heddle } from './heddle.ts';

const explore = (text: string, ...flags: string[]) =>
  heddle(['explore', 'main.cjs', '--json', '--jobs', '1', ...flags], { cwd: folderWith({ 'main.cjs': text }) });

const REGEXP = `/^(a+)+$/.test('a'.repeat(80) + 'b')`;

/** Two reads that finish in either order. */
const afterReads = (body: string): string => `const { stat } = require('node:fs/promises');
let order = '';
Promise.all(['a', 'b'].map((name) => stat('.').then(() => (order += name)))).then(() => {
  console.log(order);
  ${body}
});`;

describe('when the budget is spent before any run has ended', () => {
  const failsLate = `let left = 6000;
    const timer = setInterval(() => { if (--left === 0) throw new Error('always'); }, 50);`;

  test.each([
    ['--time', '0.001'],
    ['--simulations', '2'],
    ['--simulations', '1', '--strategy', 'exhaustive'],
  ])('a run goes on to its failure (%s %s)', (...flags) => {
    const { status, json } = explore(failsLate, ...flags);
    expect([status, json.bugs[0].message]).toEqual([1, 'Error: always']);
  });

  test('a service is followed to its step limit', () => {
    const { status, json } = explore('setInterval(() => {}, 50);', '--simulations', '3', '--max-steps', '200000');
    expect([status, json.verdict]).toEqual([0, 'no-bug-found']);
    expect(json.scope).toContain('none of which ended');
    expect(json.notes.join()).toMatch(/taken for a service.* after 10,\d+ steps/);
  });

  test('a run that is too slow is incomplete, after a word on stderr', () => {
    const slow = `setInterval(() => /^(a+)+$/.test('a'.repeat(18) + 'b'), 50);`;
    const { status, json, stderr } = explore(slow, '--time', '0.1', '--overtime', '2.25');
    expect([status, json.error.code]).toEqual([2, 'incomplete']);
    expect(stderr).toMatch(/^heddle: No run has reached its end[^\n]*\n$/);
  });
});

describe('a thread that is stuck is named', () => {
  test('in a native call, which nothing can stop', () => {
    const text = `console.log(1);\nrequire('node:crypto').pbkdf2Sync('a', 'b', 2e9, 32, 'sha256');`;
    const { status, json } = explore(text, '--time', '0.5', '--overtime', '2');
    expect([status, json.error.code]).toEqual([2, 'incomplete']);
    expect(json.error.message).toMatch(/Thread main has made no step .*main\.cjs:1/);
  });

  test('in a worker, with no limit on time', () => {
    const text = `new (require('node:worker_threads').Worker)(${JSON.stringify(REGEXP)}, { eval: true });`;
    const { status, json } = explore(text, '--simulations', '5', '--overtime', '1');
    expect([status, json.error.code]).toEqual([2, 'incomplete']);
    expect(json.error.message).toContain('Thread main.0 has made no step');
  });

  test('in a later run', () => {
    const text = afterReads(`if (order === 'ba') ${REGEXP};`);
    const { status, json } = explore(text, '--strategy', 'exhaustive', '--simulations', '50', '--overtime', '1');
    expect([status, json.error.code]).toEqual([2, 'limit']);
    expect(json.error.message).toMatch(/Thread main has made no step .*main\.cjs:4/);
  });

  test('while a bug is minimised, which is still reported', () => {
    const text = afterReads(`if (order === 'ba') ${REGEXP}; else throw new Error('in order');`);
    const { status, json } = explore(text, '--strategy', 'exhaustive', '--simulations', '50', '--overtime', '1');
    expect([status, json.bugs[0].message]).toEqual([1, 'Error: in order']);
    expect(json.notes.join()).toMatch(/not minimised.*Thread main/);
  });
});
