import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, node, runCalmly } from './heddle.ts';

type Files = Record<string, string | Uint8Array>;

const json = JSON.stringify;
const SHOW = `const show = (error) => console.log(error.name, error.code, error.message.split('\\n')[0]);`;
const CODE = `const code = (error) => console.log(error.name, error.code);`;

/** The first file is the entry. */
const entryOf = (files: Files, folder = folderWith(files)): string => join(folder, Object.keys(files)[0]);

const PACKAGES: Files = {
  'package.json': json({
    name: 'self',
    exports: { './me': './me.cjs' },
    imports: { '#own/*': { node: './own/*.cjs' }, '#dual': 'dual', '#fs': 'fs' },
  }),
  'me.cjs': 'exports.name = "me"',
  'own/a.cjs': 'exports.name = "own"',
  'folder/index.js': 'exports.name = "folder"',
  'node_modules/dual/package.json': json({
    exports: {
      '.': { browser: './no.js', import: './m.mjs', require: './c.js' },
      './parts/*.js': './lib/*.js',
      './parts/secret/*.js': null,
      './list': ['bad', './c.js'],
      './bad': '../x.js',
      './gone': './gone.js',
    },
  }),
  'node_modules/dual/m.mjs': 'export const name = "dual import"',
  'node_modules/dual/c.js': 'exports.name = "dual require"',
  'node_modules/dual/lib/x/y.js': 'exports.name = "pattern"',
  'node_modules/@scope/old/package.json': json({ main: 'lib' }),
  'node_modules/@scope/old/lib/index.js': 'exports.name = "old " + require("inner").name',
  'node_modules/@scope/old/node_modules/inner/index.js': 'exports.name = "inner"',
};
const SPECIFIERS = json(
  `dual dual/parts/x/y.js dual/parts/secret/z.js dual/list dual/bad dual/gone dual/c.js @scope/old @scope/old/lib
  @scope/old/lib/index.js inner self/me self #own/a #dual #none ./folder ./me ./me.cjs ./none.js node:none`.split(
    /\s+/,
  ),
);

const LIKE_NODE: Record<string, Files> = {
  'resolution by require': {
    'main.cjs': `${CODE} for (const name of ${SPECIFIERS}) try { console.log(name, require(name).name) } catch (e) { code(e) }`,
    ...PACKAGES,
  },
  'resolution by import': {
    'main.mjs': `${CODE} for (const name of ${SPECIFIERS}) await import(name).then((m) => console.log(name, m.name), code)`,
    ...PACKAGES,
  },
  'live bindings': {
    'main.mjs': `${SHOW} import bump, { count, set, later as renamed, ns } from './b.mjs'; import * as all from './b.mjs';
      bump(); console.log(count, { count }, all.count, ns.count, eval('count'), Object.keys(all), bump.name);
      try { renamed(1) } catch (e) { show(e) } set(); console.log(renamed());
      try { count = 1 } catch (e) { show(e) } try { [set] = [1] } catch (e) { show(e) }
      ((count) => console.log(count))('shadow'); console.log(this, typeof require, String(all[Symbol.toStringTag]));
      console.log(await import('./fixed.mjs'));`,
    'a.mjs': `export let count = 0, later; export default function () { count++ }
      export function set() { later = function () { return this } }`,
    'b.mjs': `export * from './a.mjs'; export * as ns from './a.mjs'; export { default } from './a.mjs'`,
    'fixed.mjs': 'export const b = 1, a = 2; export default class {}',
  },
  'cycles, hoisting and dead zones': {
    'main.mjs': `import { early, read } from './b.mjs'; export const late = 'late'; export var loose = 1;
      export function hoisted() { return early } console.log(early, read());`,
    'b.mjs': `${SHOW} import { late, loose, hoisted } from './main.mjs'; export const early = 'early';
      console.log(hoisted(), loose); try { late } catch (e) { show(e) } export const read = () => late + loose;`,
  },
  'the order around top-level await': {
    'main.mjs': `import './a.mjs'; import './b.mjs'; import './c.mjs'; import './d.mjs'; console.log('main');
      process.nextTick(() => console.log('tick')); Promise.resolve().then(() => console.log('job'));`,
    'a.mjs': `console.log('a'); Promise.resolve().then(() => console.log(1)).then(() => console.log(2)).then(() => console.log(3));
      await 0; console.log('a done')`,
    'b.mjs': `import './a.mjs'; console.log('b')`,
    'c.mjs': `console.log('c'); for await (const x of [1]) console.log('c done')`,
    'd.mjs': `import './e.mjs'; console.log('d')`,
    'e.mjs': `import './d.mjs'; import './b.mjs'; await 0; console.log('e')`,
  },
  'a failed module fails again without running again': {
    'main.mjs': `${SHOW} for (const name of ['sync', 'async', 'sync', 'async', 'user', 'names', 'both'])
      await import('./' + name + '.mjs').catch(show); await import('./syntax.mjs').catch((e) => console.log(e.name))`,
    'sync.mjs': `console.log('ran'); throw new RangeError('sync')`,
    'async.mjs': `console.log('ran'); await 0; throw new RangeError('async')`,
    'user.mjs': `import './async.mjs'; console.log('never')`,
    'names.mjs': `import { none } from './x.mjs'`,
    'both.mjs': `import { x } from './stars.mjs'`,
    'stars.mjs': `export * from './x.mjs'; export * from './y.mjs'`,
    'x.mjs': 'export const x = 1',
    'y.mjs': 'export const x = 2',
    'syntax.mjs': 'let a; let a',
  },
  'CommonJS from a module': {
    'main.mjs': `import whole, { a, b, passed } from './c.cjs'; import { createRequire } from 'node:module';
      import data from './d.json' with { type: 'json' }; import text from 'data:text/javascript,export default 1%2B1';
      const require = createRequire(import.meta.url);
      console.log(a, b, passed, whole === require('./c.cjs'), data === require('./d.json'), text);
      await import('./d.json').catch((e) => console.log(e.name));
      console.log(import.meta.url, import.meta.dirname, import.meta.filename, import.meta.resolve('./none.js'));
      console.log(await import('./m.mjs?1') === await import('./m.mjs'), (await import('./m.mjs?1')).url);`,
    'c.cjs': `exports.a = 1; Object.defineProperty(exports, 'b', { enumerable: true, value: 2 });
      const __exportStar = (m, e) => Object.assign(e, m); __exportStar(require('./p.cjs'), exports);`,
    'p.cjs': 'exports.passed = 3',
    'd.json': '\uFEFF{ "a": 1 }',
    'm.mjs': 'export const url = import.meta.url',
  },
  'a module from CommonJS': {
    'main.cjs': `${CODE} const m = require('./m.mjs'); console.log({ ...m }, m === require('./m.mjs'), require('./whole.js'));
      try { require('./waits.mjs') } catch (e) { code(e) } import('./m.mjs').then((n) => console.log(n.a === m.a))`,
    'm.mjs': 'export const a = {}; export default 2',
    'whole.js': `const value = 5; export { value as 'module.exports' }`,
    'waits.mjs': 'await 0',
  },
  'detection of module syntax': {
    'main.js': `import './plain.js'; import './awaits.js'; import './declares.js'; import './meta.js'; console.log(typeof module)`,
    'plain.js': `console.log(typeof module, this === exports); return; console.log('never')`,
    'awaits.js': 'await 0; console.log(typeof module)',
    'declares.js': `const require = 1; console.log(typeof module)`,
    'meta.js': `console.log(typeof import.meta.url)`,
  },
  'require and its cache': {
    'main.cjs': `${SHOW} exports.early = 1; const a = require('./a'); delete require.cache[require.resolve('./a')];
      console.log(a === require('./a'), require.main === module, module.id, module.children.length, module.loaded);
      for (let i = 0; i < 2; i++) try { require('./throws') } catch (e) { show(e) }
      try { require('./none') } catch (e) { console.log(e.message, e.requireStack) } try { require('./bad') } catch (e) { show(e) }
      try { require('./bad.json') } catch (e) { show(e) } try { require(1) } catch (e) { show(e) }
      console.log(require.resolve('fs'), require.resolve('./x', { paths: [__dirname + '/sub'] }), module.paths[0]);`,
    'a.js': `console.log(require('./main.cjs'), module.parent === require.main, __filename)`,
    'throws.js': `console.log('ran'); throw new Error('thrown')`,
    'bad.js': 'let a = ;',
    'bad.json': '{ a }',
    'sub/x.js': '',
  },
  'hooks into require': {
    'main.cjs': `const Module = require('module'), fs = require('fs'); console.log(Module.extra, Object.keys(require.extensions));
      Module.extra = 1; const load = Module._load; Module._load = (name, ...rest) => name === 'fake' ? 7 : load(name, ...rest);
      require.extensions['.txt'] = (m, file) => m._compile('module.exports = ' + fs.readFileSync(file, 'utf8'), file);
      console.log(require('fake'), require('./sum'));`,
    'sum.txt': '1 + 2',
  },
  'globals do not reach the next run': {
    'main.cjs': `console.log(typeof leaked, [].extra, require('path').extra, require('assert').extra, Math.extra, typeof shown);
      require('./patch.cjs'); Error.prepareStackTrace = () => 'mine'; console.log(new Error().stack);`,
    'patch.cjs': `leaked = 1; [].constructor.prototype.extra = 1; const set = (o) => { o.extra = 1 };
      set(Math); set(require('pa' + 'th')); set(require('assert')); require('vm').runInThisContext('let shown = 1')`,
  },
  'files that the program writes': {
    'main.mjs': `import fs from 'node:fs'; import { createRequire } from 'node:module';
      const here = (name) => import.meta.dirname + '/' + name; fs.writeFileSync(here('new.mjs'), 'export default 1');
      fs.writeFileSync(here('old.cjs'), 'module.exports = 2');
      console.log((await import('./new.mjs')).default, createRequire(import.meta.url)('./old.cjs'));
      fs.writeFileSync(here('worker.cjs'), 'console.log(3)'); new (await import('worker_threads')).Worker(here('worker.cjs'))`,
    'worker.cjs': 'console.log("stale")',
    'old.cjs': 'module.exports = "stale"',
  },
  'awkward files': {
    'a b#é%/main (1).mjs': `\uFEFF#!/usr/bin/env node\r\nimport './%C3%BC%23.cjs';\r\n// ☃😀\r\nconsole.log('😀', new Error().stack.split('\\n')[1])\r\n// end`,
    'a b#é%/ü#.cjs': '#!/bin/sh\nconsole.log(__filename, new Error().stack.split("\\n")[1]) // end',
  },
  workers: {
    'main.mjs': `import { Worker } from 'node:worker_threads'; import { once } from 'node:events';
      const run = async (...args) => console.log(...(await once(new Worker(...args), 'message')));
      const here = (name) => import.meta.dirname + '/' + name, post = 'parentPort.postMessage';
      function body() { const t = [1]; require('worker_threads').parentPort.postMessage([t[0], __filename]) }
      await run('(' + body + ')()', { eval: true });
      await run(new URL('data:text/javascript,import { parentPort } from "node:worker_threads";' + post + '(2)'));
      await run(here('w.cjs'), { execArgv: ['-r', here('pre.cjs'), '--conditions=mine'] });`,
    'package.json': json({ imports: { '#pick': { mine: './mine.cjs', default: './none.cjs' } } }),
    'mine.cjs': 'module.exports = "mine"',
    'pre.cjs': 'globalThis.pre = 1',
    'w.cjs': `require('worker_threads').parentPort.postMessage([pre, require('#pick')])`,
  },
};

describe('loading gives what Node gives, in a cold host and a warm one', () => {
  test.each(Object.entries(LIKE_NODE))('%s', (_, files) => {
    const entry = entryOf(files);
    const engine = engineFor(entry, [], { alwaysMiss: true });
    // Node goes last, since it really writes.
    const outputs = [runCalmly(engine).stdout, runCalmly(engine).stdout];
    const { stdout, status } = node([entry]);
    expect(status).toBe(0);
    expect(outputs).toEqual([stdout, stdout]);
  });

  test('symbolic links', () => {
    const folder = folderWith({
      'real/main.mjs': `import a from 'linked'; import b from '../store/p/index.js'; console.log(a === b, a, import.meta.url)`,
      'store/p/index.js': 'module.exports = [__filename]',
    });
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(join(folder, 'store/p'), join(folder, 'node_modules/linked'), 'junction');
    symlinkSync(join(folder, 'real'), join(folder, 'alias'), 'junction');
    const entry = join(folder, 'alias/main.mjs');
    expect(runCalmly(engineFor(entry)).stdout).toBe(node([entry]).stdout);
  });
});

test('an import() that reads a file races with other work, and imports of one file keep their order', () => {
  const files = {
    'main.mjs': `import('./a.mjs').then(() => console.log(1)); import('./a.mjs').then(() => console.log(2));
      setTimeout(() => console.log('timer'), 1)`,
    'a.mjs': '',
  };
  expect(everyOutcome(engineFor(entryOf(files)))).toEqual(['1\n2\ntimer', 'timer\n1\n2']);
});

test('--import runs before a worker', () => {
  const files = {
    'main.cjs': `new (require('worker_threads').Worker)(__dirname + '/worker.cjs', { execArgv: ['--import', './pre.mjs'] })`,
    'worker.cjs': 'console.log(pre)',
    'pre.mjs': 'await 0; globalThis.pre = 1',
  };
  expect(runCalmly(engineFor(entryOf(files))).stdout).toBe('1\n');
});

describe('TypeScript', () => {
  test('runs, with paths, compiled names, and CommonJS variables beside import', () => {
    const files = {
      'src/main.ts': `import { Colour, Point, type Shape, Space } from '@lib/shapes'; import { two } from './two.js';
        import three from './three'; import { Unused } from './types'; import legacy = require('./legacy.cts');
        import data from './data.json';
        const p: Shape & Unused = new Point(1) satisfies Shape;
        console.log(Colour[Colour.Green], p, Space.size, two, three, legacy, data, typeof __dirname, require.main === module);`,
      'tsconfig.json': '{ // comment\n "extends": "./config/base", }',
      'config/base.json': json({ compilerOptions: { paths: { '@lib/*': ['../none/*', '../lib/*'] } } }),
      'lib/shapes.ts': `export enum Colour { Red, Green } export interface Shape { x: number }
        export class Point { declare z: number; constructor(public readonly x: number) {} }
        export namespace Space { export const size = <number>6 }`,
      'src/two.ts': 'export const two: number = 2',
      'src/three/index.ts': 'export default 3',
      'src/types.ts': 'export type Unused = {}; console.log("never")',
      'src/legacy.cts': 'const four: number = 4; export = four',
      'src/data.json': '[5]',
    };
    expect(runCalmly(engineFor(entryOf(files))).stdout).toBe('Green Point { x: 1 } 6 2 3 4 [ 5 ] string true\n');
  });

  test('follows the settings of a project that is compiled as a whole', () => {
    const files = {
      'main.ts': `import { make } from './index'; import { hidden } from './opaque.cjs';
        const log: unknown[] = [];
        const twice = (_: object, key: string, d: PropertyDescriptor) => ({ ...d, value(n: number) { return 2 * d.value.call(this, n) } });
        const note = (...operands: any[]) => void log.push(operands.slice(1, 3).filter((x) => x !== undefined).join());
        @note class Queue { @note slots = new Array(this.size); unset?: string;
          constructor(private size: number) {}
          @twice room(@note used: number) { return this.slots.length - used } }
        console.log(new Queue(4).room(1), Object.keys(new Queue(1)), log, make(), hidden);`,
      'tsconfig.json': json({
        compilerOptions: { target: 'ES2020', experimentalDecorators: true, emitDecoratorMetadata: true },
      }),
      'index.ts': `import { Other } from './make'; export { Other }; export { make, Made } from './make'`,
      'make.ts': 'export type Made = 1; export interface Other {} export const make = (): Made => 1',
      'opaque.cjs': 'Object.assign(exports, { hidden: 2 })',
    };
    expect(runCalmly(engineFor(entryOf(files))).stdout).toBe("6 [ 'size', 'slots' ] [ 'slots', 'room,0', '' ] 1 2\n");
  });

  test('a failure is placed in the TypeScript, and its stack has only the program', () => {
    const source = `interface A {\n  a: number;\n}\nenum E { X }\nfunction fail(list: A[]): number {\n  return list[E.X]!.a;\n}\n\nfail([] as A[]);`;
    const entry = entryOf({ 'main.mts': source });
    const { ending } = runCalmly(engineFor(entry));
    expect(ending).toMatchObject({ failure: { location: { file: entry, line: 6, column: 21 } } });
    const frames = ending?.status === 'failure' ? ending.failure.stack?.split('\n').slice(1) : [];
    expect(frames?.map((frame) => frame.replace(/file:.*main/, 'main').trim())).toEqual([
      'at fail (main.mts:6:21)',
      'at main.mts:9:1',
    ]);
  });
});

describe('a program that cannot be loaded is not a bug', () => {
  test.each<[string, Files, string, RegExp]>([
    ['a syntax error', { 'main.cjs': '\nlet a = ;' }, 'syntax', /main\.cjs:2:9: Unexpected token/],
    ['an early error', { 'main.mjs': 'import "./a.mjs"', 'a.mjs': 'let a;\n\tlet a;' }, 'syntax', /a\.mjs:2:6: /],
    ['a bad pattern', { 'main.mjs': '\n/(/' }, 'syntax', /main\.mjs:2:/],
    ['bad TypeScript', { 'main.ts': 'type A = 1;\nconst a: = 1' }, 'syntax', /main\.ts:2:10: /],
    ['bad JSON', { 'main.cjs': 'require("./a.json")', 'a.json': '{\n,}' }, 'syntax', /a\.json:2:1: /],
    ['import in CommonJS', { 'main.cjs': 'import "fs"' }, 'syntax', /main\.cjs:1:1: Cannot use import/],
    ['a missing name', { 'main.mjs': '\nimport { none } from "fs"' }, 'syntax', /main\.mjs:2:10: .*'none'/],
    ['a missing import', { 'main.mjs': '\nimport "none"' }, 'not-found', /main\.mjs:2:8: Cannot find package 'none'/],
    ['a missing require', { 'main.cjs': '\nrequire("./none")' }, 'not-found', /main\.cjs:2:1: Cannot find module/],
    [
      'a missing worker',
      { 'main.cjs': 'new (require("worker_threads").Worker)("./none.js")' },
      'not-found',
      /none\.js/,
    ],
    ['UTF-16', { 'main.js': Buffer.from('\uFEFFlet a', 'utf16le') }, 'syntax', /UTF-16/],
    [
      'a used addon',
      { 'main.cjs': 'const { f } = require("./a.node");\nf()', 'a.node': '' },
      'unsupported',
      /main\.cjs:2:1: The native addon a\.node \(f\)/,
    ],
  ])('%s', (_, files, code, message) => {
    const run = () => runCalmly(engineFor(entryOf(files)));
    expect(run).toThrow(expect.objectContaining({ code, message: expect.stringMatching(message) }));
  });

  test('but one that writes a bad file is', () => {
    const source = `require('fs').writeFileSync(__dirname + '/a.json', '{'); require('./a.json')`;
    expect(runCalmly(engineFor(entryOf({ 'main.cjs': source }))).ending?.status).toBe('failure');
  });
});

test('every form of default export can be imported', () => {
  const forms = [
    'const a = 1; export default a',
    'export default (function b() {})',
    'export default class c {}',
    'export default [4]',
  ];
  const files = Object.fromEntries(forms.map((form, index) => [`${index}.mjs`, form]));
  const main = `import * as process from 'node:process';
    for (const index of [0, 1, 2, 3]) console.log((await import('./' + index + '.mjs')).default);
    process.stdout.write('end')`;
  const { stdout } = runCalmly(engineFor(entryOf({ 'main.mjs': main, ...files })));
  expect(stdout).toBe('1\n[Function: b]\n[class c]\n[ 4 ]\nend');
});

test('a compiler that a worker preloads is left out, and other preloads are kept', () => {
  const execArgv = ['--import', 'tsx', '--loader=ts-node/esm', '-r', './first.cjs'];
  const files = {
    'main.cjs': `new (require('node:worker_threads').Worker)('./worker.ts', { execArgv: ${json(execArgv)} })`,
    'worker.ts': 'console.log(2 as number)',
    'first.cjs': 'console.log(1)',
  };
  expect(runCalmly(engineFor(entryOf(files))).stdout).toBe('1\n2\n');
});
