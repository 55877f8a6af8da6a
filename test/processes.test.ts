import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import type { Story } from '../engine/protocol/story.ts';
import { readPackage } from '../engine/replay/package-reader.ts';
import { storyIn } from '../engine/replay/story.ts';
import { search } from '../engine/search/search.ts';
import { Build } from '../server/lab/runs/build.ts';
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

  test.each(['process.env', '{ ...process.env, A_PRIVATE_ONE: undefined }', '{ MINE: process.env.A_PRIVATE_ONE }'])(
    'the environment that a child is given stays out of the package: %s',
    (env) => {
      const cwd = folderOf(`cp.fork(CHILD, { env: ${env} }).on('exit', () => process.exit(1));`, { 'child.cjs': '' });
      const { json } = heddle(['explore', 'main.cjs', '--json', '--jobs', '1'], {
        cwd,
        env: { A_PRIVATE_ONE: 'hunter2' },
      });
      expect(JSON.stringify(readPackage(join(cwd, json.bugs[0].package)))).not.toContain('hunter2');
    },
  );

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

  describe('stories', () => {
    const storyOf = async (main: string, child: string) => {
      const [{ pkg }] = (await explore(folderOf(main, { 'child.cjs': PRELUDE + child }))).bugs;
      return storyIn(pkg, pkg.runs[0]) as Story;
    };

    test("name a child's command, and the line at which it died", async () => {
      const story = await storyOf(
        `cp.fork(CHILD, { silent: true }).on('exit', process.exit);`,
        `throw new Error('boom');`,
      );
      expect(story.processes).toEqual([{ thread: 'main.p0', command: 'node child.cjs' }]);
      expect(story.summary).toContain('main.p0 died of an uncaught error at child.cjs:3 (Error: boom)');
      expect(story.events.find(({ role }) => role === 'key')?.source).toBe(`throw new Error('boom');`);
    });

    test.each([
      [
        'cp.fork(CHILD);',
        `process.on('message', () => {});`,
        /idle, waiting for main.p0 \(node child.cjs\)/,
        /for main to send it/,
      ],
      ['cp.spawn(NODE, [CHILD]);', 'process.stdin.resume();', /idle/, /the stdin of main.p0, which is never ended/],
      ['cp.spawn(NODE, [CHILD]);', `console.log('x'.repeat(900000));`, /idle/, /the stdout of main.p0, which is full/],
      [
        'cp.spawnSync(NODE, [CHILD]);',
        'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);',
        /blocked until main.p0/,
        /./,
      ],
    ])('say what each process waits for: %s %s', async (main, child, ...texts) => {
      expect((await storyOf(main, child)).waits.map(({ text }) => text)).toEqual(
        texts.map((text) => expect.stringMatching(text)),
      );
    });
  });

  test('a failed assertion in a child that nobody checks is noted', async () => {
    const cwd = folderOf('cp.fork(CHILD, { silent: true });', { 'child.cjs': `require('node:assert').equal(1, 2);` });
    const { bugs, notes } = (await explore(cwd, 5)).report;
    expect([bugs, notes]).toEqual([[], [expect.stringContaining('died of a failed assertion at child.cjs:1')]]);
  });

  describe('heddle run', () => {
    const main = `console.log(cp.execSync('echo one').toString().trim());
      const child = cp.fork(CHILD).on('message', () => child.kill()).on('exit', (_, signal) => console.log(signal));`;
    const project = () =>
      folderOf(main, { 'child.cjs': `console.log('two'); process.send('up'); setInterval(() => {}, 9000);` });

    test.each(['serial', 'shtab', 'tm', 'tmfwd', 'turns'])('has children in the mode %s', (mode) => {
      const { stdout, status } = heddle(['run', 'main.cjs', '--mode', mode], { cwd: project() });
      expect([stdout, status]).toEqual(['one\ntwo\nSIGTERM\n', 0]);
    });

    test('refuses them live', () => {
      const { stderr, status } = heddle(['run', 'main.cjs', '--live'], { cwd: project() });
      expect([stderr, status]).toEqual([expect.stringContaining('A live run cannot start a child process'), 2]);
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

    test('is refused if the program feeds it, since it would not get the input', () => {
      const cwd = project();
      writeFileSync(join(cwd, 'main.cjs'), `${PRELUDE}cp.spawn('./count.sh').stdin.end('input');`);
      const { json } = heddle(['explore', 'main.cjs', '--json', '--jobs', '1', '--allow-exec', 'count.sh'], { cwd });
      expect(json.error.message).toContain('feeds the standard input of count.sh');
    });

    test("is never run for an agent, nor by the window's server on the word of a program", () => {
      const cwd = project();
      const execution = JSON.stringify({
        file: './count.sh',
        args: ['count.sh'],
        cwd,
        env: { inherit: true, variables: {} },
        input: '',
      });
      const program = { ...describeProgram({ file: 'main.cjs', cwd }), allowExec: ['count.sh'] };
      const inputs = new RealInputs(program.allowExec);
      const build = new Build(1, { kind: 'disk', program, inputs: inputs.recorded(), missing: [] });
      expect([inputs.withoutRunning().execute(execution), build.inputs.execute(execution)]).toEqual([null, null]);
      expect(existsSync(join(cwd, 'runs.txt'))).toBe(false);
      inputs.execute(execution);
      expect(inputs.withoutRunning().execute(execution)?.stdout).toBe('ran\n');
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
