import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { readPackage } from '../engine/replay/package-reader.ts';
import { isSecretVariable } from '../engine/replay/secrets.ts';
import { CLI, folderWith, heddle, ROOT } from './heddle.ts';

const env = { UNUSED_TOKEN: 'unused-value-123', DB_URL: 'postgres://me:needed-456@db/x', MODE: 'bad' };

const COPIES_ALL = `const { Worker } = require('node:worker_threads');
  const copy = { ...process.env };
  require('node:fs').readFileSync('.env');
  new Worker('', { eval: true, env: copy, workerData: copy }).on('exit', () => {
    if (copy.MODE === 'bad' && copy[['DB', 'URL'].join('_')]) throw new Error('broken');
  });`;

test.each([
  ['explore', '--jobs', '1'],
  ['run', '--save', 'run.heddle'],
  ['run', '--live', '--save', 'run.heddle'],
])('%s %s keeps only the variables that matter, and names secrets', (command, ...flags) => {
  const cwd = folderWith({ 'main.cjs': COPIES_ALL, '.env': 'A=1' });
  const { status, json, stdout, stderr } = heddle([command, 'main.cjs', '--json', ...flags], { cwd, env });
  const saving = json.bugs?.[0] ?? json;
  expect(status).toBe(1);
  expect(saving.secrets).toEqual([
    { kind: 'variable', name: 'DB_URL' },
    { kind: 'file', name: join(cwd, '.env') },
  ]);
  expect(stdout + stderr).toContain('may be secret: the variable DB_URL and the file');
  expect(stdout + stderr).not.toContain('needed-456');
  const path = join(cwd, saving.package);
  expect(readPackage(path).inputs.variables).toEqual({ DB_URL: env.DB_URL, MODE: 'bad' });
  const members = Object.values(unzipSync(readFileSync(path)));
  expect(Buffer.concat(members).toString()).not.toMatch(/UNUSED_TOKEN|unused-value/);
  expect(heddle(['replay', path, '--json']).json.status).toBe('failure');
});

test.each([
  ['its header', 'fs.readSync(fs.openSync("tool"), Buffer.alloc(64))', 2 ** 16],
  ['all of it', 'fs.readFileSync("tool").lastIndexOf("!")', 100_005],
])('a package keeps as much of an executable as is needed: %s', (_, read, length) => {
  const source = `const fs = require('node:fs'); throw new Error(String(${read}));`;
  const cwd = folderWith({ 'main.cjs': source, tool: `\x7fELF${'secret=1234567890...'.repeat(5000)}!` });
  const { json } = heddle(['run', 'main.cjs', '--json', '--save', 'run.heddle'], { cwd });
  expect(json.secrets).toBeUndefined();
  expect(readPackage(join(cwd, 'run.heddle')).inputs.files[join(cwd, 'tool')]).toHaveLength(length);
  expect(heddle(['replay', 'run.heddle', '--json'], { cwd }).json.status).toBe('failure');
});

test('a variable looks secret by its name or its value', () => {
  const names = 'GITHUB_TOKEN apiKey PGPASSWORD AWS_SECRET_ACCESS_KEY MYSQL_PWD PWD OLDPWD PATH AUTHOR KEYBOARD';
  expect(names.split(' ').filter((name) => isSecretVariable(name, 'x'))).toEqual(names.split(' ').slice(0, 5));
  expect(isSecretVariable('CACHE', 'redis://:hunter2@cache')).toBe(true);
  expect(isSecretVariable('SQL', 'Server=db;Uid=sa;Pwd=hunter2xyz')).toBe(true);
  expect(isSecretVariable('HEADER', 'Bearer abcdefghij0123456789')).toBe(true);
  expect(isSecretVariable('CACHE', 'redis://:xxxxxxx@cache')).toBe(false);
  expect(isSecretVariable('CACHE', 'redis://cache:6379/a@b')).toBe(false);
});

describe.skipIf(process.platform === 'win32')('with no room to write', () => {
  const withNoRoom = (cwd: string, ...args: string[]) =>
    spawnSync('sh', ['-c', 'ulimit -f 0; exec "$@"', 'sh', process.execPath, CLI, ...args], { cwd, encoding: 'utf8' });

  test.each([['explore'], ['run', '--save', 'run.heddle']])('%s still tells the bug', (command, ...flags) => {
    const cwd = folderWith({ 'main.cjs': `throw new Error('broken');` });
    const { status, stdout, stderr } = withNoRoom(cwd, command, 'main.cjs', ...flags);
    expect(status).toBe(1);
    expect(stdout + stderr).toContain('Error: broken');
    expect(stdout + stderr).toMatch(/No package was written\. Cannot write .*no room/);
  });

  test('bugs add leaves no lock', () => {
    const cwd = folderWith();
    const [bug] = heddle(['explore', join(ROOT, 'samples', 'bank.mjs'), '--json', '--jobs', '1'], { cwd }).json.bugs;
    const { status, stderr } = withNoRoom(cwd, 'bugs', 'add', bug.package, '--library', 'bugs.json');
    expect([status, readdirSync(cwd)]).toEqual([2, ['.heddle']]);
    expect(stderr).toContain('no room');
  });
});
