import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeProgram } from '../engine/hosts/program.ts';
import { readPackage } from '../engine/replay/package-reader.ts';
import { search } from '../engine/search/search.ts';
import { folderWith, heddle, node } from './heddle.ts';
import { PRELUDE, PROGRAMS } from './process-programs.ts';

const folderOf = (main: string, others: Record<string, string> = {}) =>
  folderWith({ 'main.cjs': PRELUDE + main, ...others });

const explore = (cwd: string, simulations = 60) =>
  search({ program: describeProgram({ file: 'main.cjs', cwd }), simulations, seed: 1, jobs: 1 });

describe.skipIf(process.platform === 'win32')('child processes', () => {
  test.each(Object.entries(PROGRAMS))('%s', async (_, { main, child = '', outcomes }) => {
    const cwd = folderOf(main, { 'child.cjs': PRELUDE + child });
    expect(outcomes).toContain(node(['main.cjs'], { cwd }).stdout.trim());
    const { report } = await explore(cwd, outcomes.length > 1 ? 60 : 15);
    expect(report.bugs).toEqual([]);
    expect(report.outcomes.map(({ stdout }) => stdout.trim()).sort()).toEqual(outcomes.toSorted());
  });

  test('a script with Node in its first line is a child like any other', async () => {
    const cwd = folderOf(`console.log(cp.execSync('./tool one').toString().trim());`, {
      tool: '#!/usr/bin/env node\nconsole.log(process.argv[2]);',
    });
    chmodSync(join(cwd, 'tool'), 0o755);
    expect((await explore(cwd, 5)).report.outcomes.map(({ stdout }) => stdout)).toEqual(['one\n']);
  });

  test('the environment that a child inherits stays out of the package', () => {
    const cwd = folderOf(`cp.fork(CHILD).on('exit', () => process.exit(1));`, { 'child.cjs': '' });
    const { json } = heddle(['explore', 'main.cjs', '--json', '--jobs', '1'], {
      cwd,
      env: { A_PRIVATE_ONE: 'hunter2' },
    });
    expect(JSON.stringify(readPackage(join(cwd, json.bugs[0].package)))).not.toContain('hunter2');
  });

  test.each([
    ['for (const _ of [1, 2]) cp.fork(__filename);', /more than 64 child processes at once/],
    [
      `const again = () => cp.spawn(NODE, ['-e', '0'], { stdio: 'ignore' }).on('exit', again); again();`,
      /more than 500 processes/,
    ],
  ])('a program that forks without end meets a limit: %s', async (main, message) => {
    await expect(explore(folderOf(main))).rejects.toMatchObject({
      code: 'limit',
      message: expect.stringMatching(message),
    });
  });

  describe('another executable', () => {
    const main = `const out = cp.execSync('./count.sh').toString(); if (out.trim() === 'ran') process.exitCode = 4;`;
    function project() {
      const cwd = folderOf(main, { 'count.sh': '#!/bin/sh\necho x >> runs.txt\necho ran' });
      chmodSync(join(cwd, 'count.sh'), 0o755);
      return cwd;
    }

    test('is refused by name, and not started', () => {
      const cwd = project();
      const { status, json } = heddle(['explore', 'main.cjs', '--json', '--jobs', '1'], { cwd });
      expect([status, json.error.code]).toEqual([2, 'unsupported']);
      expect(json.error.message).toContain('--allow-exec count.sh');
      expect(existsSync(join(cwd, 'runs.txt'))).toBe(false);
    });

    test('runs once with --allow-exec, and never in a replay', () => {
      const cwd = project();
      const { json } = heddle(['explore', 'main.cjs', '--json', '--jobs', '1', '--allow-exec', 'count.sh'], { cwd });
      expect(json.bugs[0].message).toContain('code 4');
      expect(heddle(['replay', json.bugs[0].package, '--json'], { cwd }).json.status).toBe('failure');
      expect(heddle(['replay', json.bugs[0].package, '--against', '.'], { cwd }).status).toBe(1);
      expect(readFileSync(join(cwd, 'runs.txt'), 'utf8')).toBe('x\n');
    });
  });
});
