import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { checkImports } from './check.mjs';

const TABLE = {
  low: '',
  'low/inner': '',
  high: 'low node',
  'res/list.ts': 'res/*/model',
  'res/*/calls.ts': '',
  'res/*/model': 'res/*/calls.ts',
};

const SOURCES = {
  'low/a.ts': '',
  'low/inner/a.ts': '',
  'high/deep/a.ts': "import '../../low/a.ts'; import 'node:fs';",
  'res/list.ts': "import './one/model/a.ts';",
  'res/one/calls.ts': '',
  'res/one/model/a.ts': "import '../calls.ts';",
};

function problems(sources: Record<string, string>, table: Record<string, string> = {}): string[] {
  const rules = { table: { ...TABLE, ...table }, pure: ['pure'], acyclic: ['res'], resources: 'res' };
  return checkImports({ ...SOURCES, ...sources }, rules);
}

test('passes what the table allows', () => {
  expect(problems({})).toEqual([]);
});

test.each([
  "import { a } from '../high/a.ts';",
  "import type { A } from '../high/a.ts';",
  "import '../low/../high/a.ts';",
  "export * from '../high/a.ts';",
  "export { a } from '../high/a.ts';",
  "await import('../high/a.ts');",
  "type A = import('../high/a.ts').A;",
  "require('../high/a.ts');",
  "import './inner/a.ts';",
  "import 'fs';",
  "import 'zod/mini';",
])('refuses %s', (text) => {
  expect(problems({ 'low/a.ts': `\n${text}` })).toEqual([expect.stringMatching(/^low\/a.ts:2: low may not import/)]);
});

test('an allowance can be for one file, or for types alone', () => {
  const table = { top: 'low/a.ts type:high' };
  const good = "import '../low/a.ts'; import type { A } from '../high/a.ts';";
  expect(problems({ 'top/a.ts': good }, table)).toEqual([]);
  expect(problems({ 'top/a.ts': `${good} import '../low/b.ts'; import '../high/a.ts';` }, table)).toHaveLength(2);
});

test('refuses a folder with no entry, and an allowance that is not used', () => {
  expect(problems({ 'new/a.ts': '' })).toEqual(['new/a.ts: its folder has no entry in the table']);
  expect(problems({}, { low: 'npm:zod' })).toEqual(['low does not use its allowance npm:zod']);
});

test('keeps resources from each other, and behind their lists', () => {
  expect(
    problems({ 'res/two/model/a.ts': "import '../../one/calls.ts'; import '../../one/model/a.ts';" }),
  ).toHaveLength(2);
  expect(problems({ 'low/a.ts': "import '../res/one/calls.ts';" }, { low: 'res/*/calls.ts' })).toEqual([
    expect.stringContaining('only the lists'),
  ]);
});

test('refuses a cycle in the table', () => {
  const sources = { 'low/a.ts': "import '../high/deep/a.ts';" };
  expect(problems(sources, { low: 'high' })).toEqual(['The table has a cycle: low -> high -> low']);
});

test('refuses a cycle of files', () => {
  expect(problems({ 'res/one/model/b.ts': "import './c.ts';", 'res/one/model/c.ts': "import './b.ts';" })).toEqual([
    'Files import each other: res/one/model/b.ts -> res/one/model/c.ts -> res/one/model/b.ts',
  ]);
});

test('refuses Node in pure code, however it is reached', () => {
  expect(problems({ 'pure/a.ts': "import '../high/deep/a.ts';" }, { pure: 'high' })).toEqual([
    'Pure code loads Node: pure/a.ts -> high/deep/a.ts -> node:fs',
  ]);
});

test('the command fails on a violation of the real rules', () => {
  const root = mkdtempSync(join(tmpdir(), 'heddle-imports-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  mkdirSync(join(root, 'engine/machine'), { recursive: true });
  writeFileSync(join(root, 'engine/machine/a.ts'), "import '../hosts/engine.ts';");
  const main = fileURLToPath(new URL('main.mjs', import.meta.url));
  const { status, stderr } = spawnSync(process.execPath, [main], { cwd: root, encoding: 'utf8' });
  expect(stderr).toContain('engine/machine/a.ts:1: engine/machine may not import engine/hosts/engine.ts');
  expect(status).toBe(1);
});
