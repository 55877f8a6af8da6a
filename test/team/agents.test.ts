import { describe, expect, test } from 'vitest';
import { folderWith, heddle } from '../heddle.ts';
import {
  allGone,
  childrenOf,
  freePort,
  hasRedis,
  isPosix,
  programText,
  silentServer,
  startAgent,
  startHeddle,
  startRedis,
  until,
} from './processes.ts';

const FILES = {
  'adders.mjs': programText('adders.mjs'),
  ...Object.fromEntries([0, 1, 2].map((id) => [`last-${id}.txt`, `worker ${id}`])),
};

const EXHAUSTIVE = ['--strategy', 'exhaustive', '--events', 'fixed', '--time', '100', '--json'];

/** 12! / (4! 4! 4!) */
const ORDERS = 34_650;

function explore(url: string, flags: string[], args: string[]) {
  return startHeddle(['explore', 'adders.mjs', '--redis', url, ...flags, '--', ...args], folderWith(FILES));
}

async function reportOf(command: ReturnType<typeof explore>) {
  expect(await command.ended, command.stdout + command.stderr).toBe(0);
  return JSON.parse(command.stdout);
}

describe('a Redis that cannot be used', () => {
  test.each([['explore', 'adders.mjs'], ['replicate', 'adders.mjs'], ['agent'], ['serve', '--port', '0']])(
    'is an error for %s',
    async (...command) => {
      const url = `redis://user:secret@127.0.0.1:${await freePort()}`;
      const { status, json } = heddle([...command, '--redis', url, '--json'], { cwd: folderWith(FILES) });
      expect([status, json.error.code]).toEqual([2, 'unreachable']);
      expect(json.error.message).toContain('ECONNREFUSED');
      expect(json.error.message).not.toContain('secret');
    },
  );

  test('is an error if it says nothing', async () => {
    const command = explore(`redis://127.0.0.1:${(await silentServer()).port}`, [], ['2', '1']);
    expect(await command.ended).toBe(2);
    expect(command.stderr).toContain('no answer in 3 s');
  });

  test('is an error if its address is not one', () => {
    expect(heddle(['agent', '--redis', 'nonsense', '--json']).json.error.code).toBe('usage');
  });

  test.skipIf(!hasRedis)('is an error if it wants a password', async () => {
    const { url } = await startRedis(['--requirepass', 'right']);
    expect(heddle(['agent', '--redis', url, '--json']).json.error.code).toBe('unauthorized');
  });
});

describe.skipIf(!hasRedis || !isPosix)('a search on agents', () => {
  test('counts every run once when an agent is killed and Redis is restarted', async () => {
    const redis = await startRedis();
    const [doomed, survivor] = await Promise.all([startAgent(redis.url), startAgent(redis.url)]);
    // With a budget of simulations the jobs go in step, so the search cannot end while a process is frozen.
    const command = explore(redis.url, [...EXHAUSTIVE, '--simulations', '40000'], ['3', '4']);
    const freezeProcessOf = async ({ pid }: { pid: number }) => {
      const child = await until(() => childrenOf(pid)[0]);
      process.kill(child, 'SIGSTOP');
      return child;
    };
    const [orphan, paused] = await Promise.all([freezeProcessOf(doomed), freezeProcessOf(survivor)]);
    await doomed.kill();
    process.kill(orphan, 'SIGCONT');
    await redis.restart();
    await until(() => survivor.stderr.includes('Redis is back'));
    await until(async () => (await redis.client.keys('*:slices:wait')).length > 0);
    // If Redis was away for long, the agent has ended it already.
    if (childrenOf(survivor.pid).includes(paused)) process.kill(paused, 'SIGCONT');
    expect(command.stdout, 'the search was still going on').toBe('');

    const report = await reportOf(command);
    expect(report).toMatchObject({ verdict: 'verified', simulations: ORDERS, agents: { lost: 0 } });
    expect(report.outcomes).toEqual([0, 1, 2].map((id) => ({ stdout: `worker ${id}\n`, count: ORDERS / 3 })));
    expect(report.agents.retried).toBeGreaterThan(0);
    expect(report.agents.simulations).toBeGreaterThan(0);
    await allGone([orphan]);
    await until(() => childrenOf(survivor.pid).length === 0);
  });

  test('is not verified if it has lost work', async () => {
    const { url } = await startRedis();
    await startAgent(url, ['--memory', '1']);
    const report = await reportOf(explore(url, [...EXHAUSTIVE, '--simulations', '2000', '--jobs', '2'], ['3', '3']));
    expect(report.verdict).toBe('no-bug-found');
    expect(report.agents.lost).toBeGreaterThan(0);
    expect(report.simulations).toBeLessThan(1680);
    expect(report.notes.join(' ')).toContain('used more than 1 MB');
  });

  test('reports a bug in a file that only one order reads', async () => {
    const { url } = await startRedis();
    await startAgent(url);
    // Only one order of the 1,680 adds in strict turns from the last worker down.
    const program = FILES['adders.mjs']
      .replace(
        'if (Atomics.add(cells, 0, 1) === last) Atomics.store(cells, 1, id);',
        'inTurn += Atomics.add(cells, 0, 1) === 3 * add + 2 - id;',
      )
      .replace(
        'const { cells, id,',
        'let inTurn = 0; process.on("exit", () => { process.exitCode = inTurn; }); const { cells, id,',
      )
      .replace('await Promise.all(', 'const codes = await Promise.all(')
      .replace(/console\.log.*/, 'if (codes.join() === "3,3,3") await import("./rare.mjs");');
    const cwd = folderWith({ 'main.mjs': program, 'rare.mjs': 'throw new Error("rare order");' });
    const flags = [...EXHAUSTIVE, '--simulations', '2000', '--redis', url, '--', '3', '3'];
    const command = startHeddle(['explore', 'main.mjs', ...flags], cwd);
    expect(await command.ended, command.stdout).toBe(1);
    const { bugs, agents } = JSON.parse(command.stdout);
    expect([bugs[0].message, agents.count]).toEqual([expect.stringContaining('rare order'), 1]);
    expect(heddle(['replay', bugs[0].package, '--json'], { cwd }).json.status).toBe('failure');
  });

  test('gives the same result with an agent and with none, and leaves no key of its own', async () => {
    const { url, client } = await startRedis();
    const flags = ['--strategy', 'random', '--simulations', '1500', '--seed', '7', '--json'];
    const alone = await reportOf(explore(url, flags, ['3', '2']));
    const agent = await startAgent(url);
    const spread = await reportOf(explore(url, flags, ['3', '2']));
    expect(alone.notes.join(' ')).toContain('the whole search was made here');
    expect(spread.agents.simulations).toBeGreaterThan(500);
    expect([spread.simulations, spread.verdict, spread.outcomes]).toEqual([1500, 'no-bug-found', alone.outcomes]);
    expect(await client.keys('*:lease:*')).toEqual([]);
    expect(await agent.kill('SIGINT')).toBe(0);
  });
});
