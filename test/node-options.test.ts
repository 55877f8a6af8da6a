import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { readNodeOptions } from '../engine/protocol/node-options.ts';
import { folderWith, heddle, node, ROOT } from './heddle.ts';

const preload = (name: string): string => `globalThis.loaded = (globalThis.loaded ?? '') + '${name}';`;

const FILES = {
  ...Object.fromEntries(['a.cjs', 'b.cjs', 'c.cjs', 'i.mjs', 'j.mjs'].map((name) => [name, preload(name[0])])),
  'package.json': JSON.stringify({ imports: { '#which': { special: './special.json', default: './plain.json' } } }),
  'special.json': '"special"',
  'plain.json': '"plain"',
  'one.env': 'FIRST=one\nSECOND=one\nGIVEN=one',
  'two.env': 'SECOND="two"',
  'main.cjs': `const { Worker, workerData } = require('node:worker_threads');
    const { FIRST, SECOND, GIVEN } = process.env;
    console.log(workerData, globalThis.loaded, require('#which'), FIRST, SECOND, GIVEN, process.execArgv.join());
    const kinds = [{}, { execArgv: [] }, { env: {} }, { env: { ...process.env } }, { env: { NODE_OPTIONS: '-r ./b.cjs' } }];
    const start = (at) => kinds[at] && new Worker(__filename, { ...kinds[at], workerData: at }).on('exit', () => start(at + 1));
    if (workerData === null) start(0);`,
};

test('preloads, conditions and files of variables reach each thread as in Node, and replay', () => {
  const cwd = folderWith(FILES);
  const env = { NODE_OPTIONS: '-r ./a.cjs --import=./i.mjs --max_old_space_size=900', GIVEN: 'given' };
  const flags = '--require ./c.cjs --import ./j.mjs --env-file one.env --env-file two.env --conditions special'.split(
    ' ',
  );
  const { stdout } = node([...flags, 'main.cjs'], { cwd, env });
  expect(stdout).toContain('null acij special one two given');
  expect(heddle(['run', 'main.cjs', ...flags, '--save', 'run.heddle'], { cwd, env })).toMatchObject({
    status: 0,
    stdout,
  });
  expect(heddle(['replay', join(cwd, 'run.heddle')])).toMatchObject({ status: 0, stdout });
});

test.runIf(process.platform === 'linux')('what a preload does in the command itself does not show', () => {
  const cwd = folderWith({
    'setup.cjs': `process.env.TIMES = Number(process.env.TIMES ?? 0) + 1; globalThis.timer = setInterval(() => {}, 1000);`,
    'main.cjs': 'clearInterval(timer); console.log(process.env.TIMES);',
  });
  const { status, json } = heddle(['explore', 'main.cjs', '--json'], { cwd, env: { NODE_OPTIONS: '-r ./setup.cjs' } });
  expect([status, json.outcomes[0].stdout]).toEqual([0, '1\n']);
});

test('check() takes the options, and --against uses the edited preload', () => {
  const main = `require('node:assert').equal(globalThis.loaded, 'ab');`;
  const cwd = folderWith({ 'main.cjs': main, 'a.cjs': preload('a'), 'b.cjs': preload('x') });
  const library = pathToFileURL(join(ROOT, 'dist', 'api', 'test.js'));
  const script = `import('${library}').then(({ check }) => check('main.cjs', { require: [${JSON.stringify(join(cwd, 'b.cjs'))}],
    env: { NODE_OPTIONS: '-r ./a.cjs' } })).catch((error) => console.log(JSON.stringify([error.package, error.message])));`;
  const [path, story] = node(['-e', script], { cwd }).json;
  expect(story).toContain("'ax'");
  const edited = folderWith({ 'main.cjs': main, 'a.cjs': preload('a'), 'b.cjs': preload('b') });
  expect(heddle(['replay', path, '--against', edited, '--json']).status).toBe(0);
});

test.each(['strict', 'warn', 'warn-with-error-code', 'none'])('--unhandled-rejections=%s', (mode) => {
  const text = `process.on('uncaughtException', () => console.log('uncaught'));
    Promise.reject(new Error('lost')); setTimeout(() => console.log('later'), 5);`;
  const options = { cwd: folderWith({ 'main.cjs': text }), env: { NODE_OPTIONS: `--unhandled-rejections=${mode}` } };
  const { status, stdout } = node(['main.cjs'], options);
  expect(heddle(['run', 'main.cjs'], options)).toMatchObject({ status, stdout });
});

test('NODE_OPTIONS is split as Node splits it, and an option that would be lost is named', () => {
  expect(readNodeOptions(' --no-warnings --stack-trace-limit=5  -r "./a \\"b\\".js" --conditions="x y"')).toEqual([
    ...['-r', './a "b".js', '--conditions', 'x y'],
  ]);
  expect(() => readNodeOptions('--preserve-symlinks')).toThrow('--preserve-symlinks in NODE_OPTIONS is not modelled');
});

test('a second script is refused unless it follows --', () => {
  const cwd = folderWith({ 'a.cjs': 'console.log(process.argv.length)', 'b.cjs': '', 'data.json': '{}' });
  for (const command of ['explore', 'run', 'replicate']) {
    const { status, json } = heddle([command, 'a.cjs', 'b.cjs', '--json'], { cwd });
    expect([status, json.error.code]).toEqual([2, 'usage']);
    expect(json.error.message).toContain(`for file in a.cjs b.cjs; do heddle ${command} "$file"`);
  }
  expect(heddle(['run', 'a.cjs', 'data.json', 'no.js', '--', 'b.cjs'], { cwd })).toMatchObject({ stdout: '5\n' });
});
