import { describe, expect, test } from 'vitest';
import { LIVE, type SourceUnit, WINDOWS } from '../protocol/module.ts';
import { Compiler } from './compiler.ts';

function compiled(text: string, options: Partial<SourceUnit>): string {
  const compilation = new Compiler().compile({ file: '/main.mjs', text, format: 'module', ...options });
  if ('error' in compilation) throw new Error(compilation.error);
  return compilation.unit.code;
}

describe('escape analysis', () => {
  const isChecked = (text: string) => compiled(text, { checks: 'inline' }).includes(WINDOWS);
  const SHARED = 'const a = new Int32Array(new SharedArrayBuffer(64));';

  test.each([
    'const a = new Float64Array(8 * n); f(a); a[i]++;',
    'const a = new Uint8Array(new ArrayBuffer(n)); a[i] = 1;',
    `${SHARED} for (let i = 0; i < a.length; i++) a[i + 1] = f(a[i]);`,
  ])('leaves out the checks of %s', (text) => expect(isChecked(text)).toBe(false));

  test.each([
    'const a = new Int32Array(given); a[i]++;',
    'let a = new Int32Array(4); a = given; a[i]++;',
    'import { Int32Array } from "x"; const a = new Int32Array(4); a[i]++;',
    `${SHARED} send(a); a[0]++;`,
    `${SHARED} send(a.buffer); a[0]++;`,
    `${SHARED} send(a[name]); a[0]++;`,
    `${SHARED} for (let i = 0; ; i = 'buffer') send(a[i]);`,
    `${SHARED} eval(code); a[0]++;`,
    `export ${SHARED} a[0]++;`,
  ])('keeps the checks of %s', (text) => expect(isChecked(text)).toBe(true));
});

describe('a loop gets a fast copy', () => {
  const spansIn = (body: string) => {
    const code = compiled(`function f(a, b, n, x) { for (let i = 0; i < n; i++) { ${body} } }`, { checks: 'inline' });
    return code.includes(`${LIVE}.isNumeric`) ? code.split(`${LIVE}.span(`).length - 1 : 'none';
  };

  test.each([
    ['a[i] = a[i] * a[i] + b[i];', 2],
    ['const at = 2 * i; a[at]++; x += Math.abs(a[2 * i]);', 1],
    ['x += a[i]; i++; x += a[i];', 2],
  ])('with one check for accesses that must alias: %s', (body, checks) => expect(spansIn(body)).toBe(checks));

  test.each([
    'a[i] = g(i);',
    'a[i] = x.y;',
    'a[i] = Math.random();',
    'a[i] += "s";',
    'a = b; a[i]++;',
    'a[i] = late; const late = 1;',
    'const n = a[i];',
  ])('only if it can run no other code and cannot throw: %s', (body) => expect(spansIn(body)).toBe('none'));
});

describe('marks for the policies of turns', () => {
  const marksIn = (text: string, paced = true) =>
    [
      ...compiled(`import { Worker } from 'node:worker_threads'; ${text}`, { paced }).matchAll(/\.mark\("([\w-]+)"/g),
    ].map(([, mark]) => mark);

  test.each([
    'for (let i = 0; i < 4; i++) list.push(new Worker(file));',
    'function start() { return new Worker(file); } while (more()) start();',
    'await Promise.all(ids.map((id) => new Promise((done) => new Worker(file).on("exit", done))));',
  ])('go round a loop that only spawns: %s', (text) => {
    expect(marksIn(text).sort()).toEqual(['spawn-loop', 'spawn-loop-end']);
    expect(marksIn(text, false)).toEqual([]);
  });

  test.each([
    'for (const file of files) await once(new Worker(file), "exit");',
    'for (;;) { new Worker(file); Atomics.wait(cells, 0, 0); }',
    'for (const file of files) later.push(() => new Worker(file));',
    'if (last) condition.notifyAll(); else condition.notifyOne();',
  ])('are not put in %s', (text) => expect(marksIn(text)).toEqual([]));

  test.each([
    'if (last) Atomics.notify(cells, 0);',
    'if (early) rest(); else if (last) rest(); else semaphore.release();',
  ])('go in each branch that skips a wake-up: %s', (text) =>
    expect(marksIn(text)).toEqual(text.match(/if /g)?.map(() => 'skipped-wake')),
  );
});
