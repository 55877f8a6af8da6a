import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith, heddle, node } from '../heddle.ts';
import {
  allGone,
  childrenOf,
  hasRedis,
  isPosix,
  programText,
  startAgent,
  startHeddle,
  startRedis,
  until,
} from './processes.ts';

const FILES = { 'ledger.mjs': programText('ledger.mjs'), 'tally.mjs': programText('tally.mjs') };

const inputOf = (count: number) => Array.from({ length: count }, (_, line) => `${(line * 7) % 64} ${line % 13}\n`);

const plainRun = (lines: string[]) => node(['ledger.mjs'], { cwd: folderWith(FILES), input: lines.join('') }).stdout;

function replicate(flags: string[]) {
  const cwd = folderWith(FILES);
  const command = startHeddle(['replicate', 'ledger.mjs', '--events', 'events', '--control', 'control', ...flags], cwd);
  const events = () => {
    const text = existsSync(join(cwd, 'events')) ? readFileSync(join(cwd, 'events'), 'utf8') : '';
    return text
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  };
  const event = (like: object) =>
    until(() => events().find((each) => Object.entries(like).every(([key, value]) => each[key] === value)));
  const send = (lines: string[]) => command.child.stdin.write(lines.join(''));
  return {
    ...{ command, events, event, send },
    pidOf: async (replica: string): Promise<number> => (await event({ type: 'started', replica })).pid,
    printed: (lines: number) => until(() => command.stdout.split('\n').length > lines),
    control: (line: string) => appendFileSync(join(cwd, 'control'), `${line}\n`),
    async finish(lines: string[]) {
      command.child.stdin.end(lines.join(''));
      expect(await command.ended, command.stderr).toBe(0);
      return command.stdout;
    },
  };
}

describe.skipIf(!isPosix)('replicas', () => {
  test('give the output of a single run over 10,000 inputs, while one is killed, one frozen and one corrupted', async () => {
    const lines = inputOf(10_000);
    const run = replicate(['--replicas', '3', '--stall', '4']);
    const pids = await Promise.all(['r1', 'r2', 'r3'].map(run.pidOf));
    run.send(lines.slice(0, 1000));
    await run.printed(300);
    process.kill(pids[0], 'SIGKILL');
    await run.event({ type: 'dropped', replica: 'r1', fault: 'dead' });
    run.send(lines.slice(1000, 2000));
    await run.printed(1300);
    process.kill(pids[1], 'SIGSTOP');
    await run.event({ type: 'dropped', replica: 'r2', fault: 'stalled' });
    run.control('corrupt r3');
    run.control('nonsense');
    await run.event({ type: 'note' });
    run.send(lines.slice(2000, 5000));
    await run.event({ type: 'dropped', replica: 'r3', fault: 'disagreed' });
    await run.event({ type: 'started', replaces: 'r3' });
    expect(await run.finish(lines.slice(5000))).toBe(plainRun(lines));
    const started = run.events().filter(({ type }) => type === 'started');
    expect(started.map(({ replaces }) => replaces)).toEqual(expect.arrayContaining(['r1', 'r2', 'r3']));
    await allGone(started.map(({ pid }) => pid));
  });

  test('are added and removed while running, and end with a killed administrator', async () => {
    const lines = inputOf(200);
    const run = replicate(['--replicas', '1']);
    run.send(lines.slice(0, 100));
    await run.printed(100);
    run.control('remove r1');
    expect((await run.event({ type: 'note' })).message).toContain('last replica');
    run.control('add');
    await run.event({ type: 'joined', replica: 'r2' });
    run.control('remove r1');
    await allGone([await run.pidOf('r1')]);
    run.send(lines.slice(100));
    await run.printed(200);
    expect(run.command.stdout).toBe(plainRun(lines));
    await run.command.kill();
    await allGone([await run.pidOf('r2')]);
  });

  test('are both built again if two disagree, and finish their input at Ctrl-C', async () => {
    const lines = inputOf(20);
    const run = replicate(['--replicas', '2']);
    run.send(lines.slice(0, 10));
    await run.printed(10);
    run.control('corrupt r1\nnonsense');
    await run.event({ type: 'note' });
    run.send(lines.slice(10));
    await run.printed(20);
    expect(await run.command.kill('SIGINT')).toBe(0);
    expect(run.command.stdout).toBe(plainRun(lines));
    expect(run.events().filter(({ fault }) => fault === 'disagreed')).toHaveLength(2);
  });

  test('stop at the first fault with --fail-stop, and release nothing after it', async () => {
    const lines = inputOf(20);
    const run = replicate(['--fail-stop', '--stall', '60']);
    run.send(lines.slice(0, 10));
    await run.printed(10);
    run.control('corrupt r2\nnonsense');
    await run.event({ type: 'note' });
    run.send(lines.slice(10));
    expect(await run.command.ended).toBe(2);
    expect(run.command.stderr).toContain('--fail-stop: replica r2 has a state that differs');
    expect(run.command.stdout).toBe(plainRun(lines.slice(0, 10)));
  });

  test.skipIf(!hasRedis)(
    'run on agents from a Redis Stream, while an agent is killed and Redis is restarted',
    async () => {
      const redis = await startRedis();
      const agents = await Promise.all([startAgent(redis.url), startAgent(redis.url, ['--slots', '3'])]);
      const lines = inputOf(900);
      const run = replicate(['--redis', redis.url, '--replicas', '3']);
      const pids = await Promise.all(['r1', 'r2', 'r3'].map(run.pidOf));
      expect(agents.flatMap(({ pid }) => childrenOf(pid))).toEqual(expect.arrayContaining(pids));
      run.send(lines.slice(0, 300));
      await run.printed(300);
      await redis.restart();
      run.send(lines.slice(300, 600));
      await run.printed(600);
      const journal = await until(async () => (await redis.client.keys('*:journal:*'))[0]);
      await until(async () => (await redis.client.xlen(journal)) >= 5);
      await agents[1].kill();
      await run.event({ type: 'dropped', fault: 'stalled' });
      expect(await run.finish(lines.slice(600))).toBe(plainRun(lines));
      await until(() => childrenOf(agents[0].pid).length === 0);
      await allGone(pids);
    },
  );
});

describe('heddle replicate', () => {
  const run = (file: string, input: string, flags: string[], files = FILES) => {
    const cwd = folderWith(files);
    return { cwd, ...heddle(['replicate', file, '--replicas', '2', '--json', ...flags], { cwd, input }) };
  };

  test('shares lines out by key, and keeps the order of the input', () => {
    const files = {
      ...FILES,
      'count.mjs': "let n = 0; process.stdin.on('data', (line) => console.log(String(line).trim(), ++n));",
    };
    const keys = Array.from({ length: 60 }, (_, line) => `key${line % 10}`);
    const { json } = run('count.mjs', keys.join('\n'), ['--partitions', '2', '--every', '7'], files);
    const rows = json.stdout
      .trim()
      .split('\n')
      .map((row) => row.split(' '));
    expect(rows.map(([key]) => key)).toEqual(keys);
    // Each group counts its own lines, and a key stays with one group: its count goes up by the same each time round.
    const strides = rows.slice(10).map(([, count], at) => count - rows[at][1]);
    expect(strides.slice(10)).toEqual(strides.slice(0, -10));
    expect(Math.max(...strides)).toBeLessThan(10);
  });

  test('reports a failure once, and a program that cannot run as an error', () => {
    const failed = run('tally.mjs', '1\ncrash\n2\n', []);
    expect([failed.status, failed.json.status, failed.json.stdout]).toEqual([1, 'failure', 'did 1\n']);
    const broken = run('bad.mjs', '', [], { ...FILES, 'bad.mjs': 'let let;' });
    expect([broken.status, broken.json.error.code]).toEqual([2, 'syntax']);
  });

  const TRAILING = ['--trailing', '--quantum', '500', '--every', '1'];

  test('has the trailing replica package a failure and find a way round it', () => {
    const input = '1!\n2!\n600!\n600!\n';
    expect(run('tally.mjs', input, TRAILING.slice(1)).json.status).toBe('failure');
    const { json, cwd } = run('tally.mjs', input, TRAILING);
    expect([json.status, json.stdout]).toEqual(['ok', 'did 1!\ndid 2!\ndid 600!\ndid 600!\n']);
    expect(json.events.filter(({ type }) => type === 'adopted')).toMatchObject([{ line: 2 }]);
    const path = json.events.find(({ type }) => type === 'packaged').package;
    const replayed = heddle(['replay', path, '--json'], { cwd });
    expect(replayed.json).toMatchObject({ status: 'failure', stdout: 'did 1!\ndid 2!\n' });
    heddle(['bugs', 'add', path, '--library', 'bugs.json'], { cwd });
    expect(run('tally.mjs', input, [...TRAILING.slice(1), '--avoid', join(cwd, 'bugs.json')]).json.stdout).toBe(
      json.stdout,
    );
  });

  test('goes back to the start for harm done earlier, and gives up on a failure that no schedule avoids', () => {
    const { status, json } = run('tally.mjs', '600\ncheck\ncrash\n', TRAILING);
    expect([status, json.message, json.stdout]).toEqual([
      1,
      expect.stringContaining('asked to crash'),
      'did 600\ndid check\n',
    ]);
    expect(json.events.filter(({ type }) => type === 'adopted')).toMatchObject([{ line: 0 }]);
    expect(json.events.at(-1).message).toContain('No other schedule passes');
  });
});
