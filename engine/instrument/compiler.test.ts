import { describe, expect, test } from 'vitest';
import type { CompiledUnit, SourceUnit } from '../protocol/module.ts';
import { Compiler } from './compiler.ts';

function compiled(text: string, more: Partial<SourceUnit> = {}, compiler = new Compiler()): CompiledUnit {
  const compilation = compiler.compile({ file: '/a.js', text, format: 'ambiguous', ...more });
  if ('error' in compilation) throw new Error(compilation.error);
  return compilation.unit;
}

test('sites count from 1, and every instrumentation of a unit shares them', () => {
  const compiler = new Compiler();
  const text = `import { cells } from './b.js';\ncells[1]++;\n  Atomics.add(cells, 0, 1);`;
  const unit = compiled(text, {}, compiler);
  expect(compiled(text, {}, compiler)).toBe(unit);
  expect(compiled(text, { live: [0], detailed: true }, compiler).id).not.toBe(unit.id);
  expect([1, 2, 3].map((id) => compiler.site(id))).toMatchObject([
    { file: '/a.js', line: 2, column: 1, text: 'cells[1]', subject: 'cells' },
    { file: '/a.js', line: 3, column: 3, text: 'Atomics.add', subject: 'cells' },
    undefined,
  ]);
});

test('what cannot be a view is not checked', () => {
  const checks = (text: string) => compiled(text).code.includes('isShared');
  expect(['const a = [1]; a[i]', '"ab"[i]', 'a["name"]', 'a[Symbol.iterator]'].filter(checks)).toEqual([]);
  const views = ['let a = [1]; a[i]', 'const a = []; (a) => a[i]', 'const a = []; with (o) a[i]', 'a["0"]'];
  expect(views.filter(checks)).toEqual(views);
});

describe('patches', () => {
  test.each([
    `import assert from 'node:assert'; await Promise.all([new Promise((r) => setTimeout(r, Math.random()))]); assert.ok(1)`,
    `const { Worker, workerData } = require('worker_threads'); new Worker(__filename, { workerData }); module.exports = 1`,
    'const [a] = process.argv.slice(2).map(Number); process.exitCode = a instanceof Error ? Math.PI : Infinity',
    'class A extends Error { constructor() { super(); this.a = Object.prototype.hasOwnProperty.call(this, "a") } }',
    'const o = { set() { this.a = 1 } }; if (require.main === module) o.a = new Int32Array(Int32Array.BYTES_PER_ELEMENT)',
  ])('is false for %s', (text) => expect(compiled(text).patches).toBe(false));

  test.each([
    'leaked = 1',
    'globalThis.a = 1',
    'delete Math.max',
    'Array.prototype.last ??= 1',
    'Array.prototype.push(1)',
    'Object.assign(Math, {})',
    'const { prototype } = Array; const p = prototype; p.a = 1',
    'patch(require("fs"))',
    'import fs from "fs"; fs.a = 1',
    'import * as fs from "fs"; export { fs }',
    'export { default } from "fs"',
    'import { setMaxListeners } from "events"',
    '[].__proto__.a = 1',
    'Object.getPrototypeOf([]).a = 1',
    'const { constructor } = []; constructor.a = 1',
    '(function () { this.a = 1 })()',
    'let m; m = Math; m.a = 1',
    '[Math].forEach((m) => { m.a = 1 })',
    'eval(code)',
  ])('is true for %s', (text) => expect(compiled(text).patches).toBe(true));
});
