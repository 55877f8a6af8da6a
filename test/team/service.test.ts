import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith, heddle } from '../heddle.ts';
import { allGone, childrenOf, hasRedis, isPosix, startAgent, startRedis, until } from './processes.ts';
import { COUNTER, SILENT_COUNTER, serve } from './service.ts';

/** Far too many orders to get through, and all of them pass. */
const ENDLESS_SEARCH = { entry: 'main.mjs', files: { 'main.mjs': SILENT_COUNTER }, tests: [{ args: ['50'] }] };

const filesIn = (folder: string) => readdirSync(folder, { recursive: true }).sort();

describe('the team service', () => {
  test('finds bugs in a program with its tests, and hands out packages and signatures', async () => {
    const service = await serve();
    expect(service.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    const tests = [
      { name: 'wrong at times', args: ['2'], expectedStdout: '4\r\n' },
      { args: ['0'], expectedStdout: '0' },
      { args: ['0'], expectedStdout: '1' },
    ];
    const record = await service.done(
      await service.submit({ entry: 'src/main.mjs', files: { 'src/main.mjs': SILENT_COUNTER }, tests }),
    );
    expect(record.tests.map((each) => each.report.verdict)).toEqual(['bug', 'verified', 'bug']);
    const [bug] = record.tests[0].report.bugs;
    expect(bug.message).toMatch(/is "[23]", where "4" was expected/);
    expect(record.tests[2].report.bugs[0].signature).toBeNull();

    const cwd = folderWith({ 'main.mjs': SILENT_COUNTER });
    const download = await service.fetch(`jobs/${record.id}/packages/${bug.package}`);
    writeFileSync(join(cwd, 'bug.heddle'), Buffer.from(await download.arrayBuffer()));
    expect(heddle(['replay', 'bug.heddle', '--json'], { cwd }).json.status).toBe('failure');
    const remote = ['--library', 'bugs.json', '--server', service.url, '--token', service.token, '--json'];
    expect(heddle(['bugs', 'pull', ...remote], { cwd }).json.added).toEqual([bug.signature]);
    const run = (more: string[]) => heddle(['run', 'main.mjs', '--quantum', '7', ...more, '--', '200'], { cwd }).stdout;
    expect(run([])).not.toBe('400\n');
    expect(run(['--avoid', 'bugs.json'])).toBe('400\n');

    const other = await serve();
    const push = () => heddle(['bugs', 'push', ...remote, '--server', other.url, '--token', other.token], { cwd }).json;
    expect([push(), push()]).toEqual([{ added: [bug.signature] }, { added: [] }]);
    expect((await service.fetch(`jobs/${record.id}/packages/..%2Fjob.json`)).status).toBe(404);
    expect((await service.fetch(`jobs/${record.id}`, { method: 'DELETE' })).status).toBe(200);
    expect(filesIn(join(service.data, 'jobs'))).toEqual([]);
  });

  test('refuses what is wrong, and changes nothing', async () => {
    const service = await serve(['--max-upload', '1', '--time-limit', '20']);
    const before = filesIn(service.data);
    const refusal = async (path: string, body: unknown, more = {}) => {
      const text = typeof body === 'string' || body instanceof ReadableStream ? body : JSON.stringify(body);
      const response = await service.fetch(path, { method: 'POST', body: text, ...more });
      return `${response.status} ${(await response.json()).error.message}`;
    };
    const good = { entry: 'a.mjs', files: { 'a.mjs': '' } };
    const huge = JSON.stringify({ ...good, files: { 'a.mjs': 'x'.repeat(3 * 2 ** 20) } });
    expect(await refusal('jobs', good, { headers: { authorization: `Bearer ${service.token}x` } })).toBe(
      '401 The token is wrong',
    );
    expect(await refusal('jobs', good, { headers: {} })).toMatch(/^401 A token is needed/);
    for (const field of ['connect', 'reset']) {
      const body = { ...good, [field]: 'localhost:5432' };
      expect(await refusal('jobs', body)).toBe(`400 The submission has an unknown field "${field}"`);
    }
    expect(await refusal('jobs', huge)).toMatch(/^413 .* 1 MB/);
    expect(await refusal('jobs', new Blob([huge]).stream(), { duplex: 'half' })).toMatch(/^413/);
    expect(await refusal('jobs', '{')).toMatch(/^400 .*not JSON/);
    expect(await refusal('jobs', { ...good, entry: 'b.mjs' })).toMatch(/^400 .*not among the files/);
    expect(await refusal('jobs', { ...good, seconds: 11, tests: [{}, {}] })).toMatch(/^400 .*20 s in all/);
    expect(await refusal('jobs', { ...good, files: { 'a.mjs': '', 'a.mjs/b': '' } })).toMatch(
      /both a file and a folder/,
    );
    for (const path of ['../a.mjs', '/a.mjs', 'a/../../a.mjs', 'C:/a.mjs', '..\\a.mjs', 'a\0.mjs', '']) {
      expect(await refusal('jobs', { entry: path, files: { [path]: '' } })).toMatch(/^400 The path .* is not allowed/);
    }
    expect(await refusal('signatures', { format: 'heddle-bugs', version: 1, programs: [{}] })).toMatch(
      /^400 .*damaged/,
    );

    const cwd = folderWith();
    const pull = heddle(
      ['bugs', 'pull', '--library', 'b.json', '--server', service.url, '--token', 'wrong', '--json'],
      { cwd },
    );
    expect([pull.status, pull.json.error.code, filesIn(cwd)]).toEqual([2, 'unauthorized', []]);
    expect(heddle(['serve', '--port', '0', '--data', service.data]).stderr).toContain('is in use by process');
    expect(filesIn(service.data)).toEqual(before);
  });

  test('limits the rate, whatever the token', async () => {
    const service = await serve(['--rate', '3']);
    const statuses = [];
    for (const token of ['a', service.token, 'b', service.token]) {
      statuses.push((await service.fetch('jobs', { headers: { authorization: `Bearer ${token}` } })).status);
    }
    expect(statuses).toEqual([401, 200, 401, 429]);
  });

  test('ends a test that takes too much memory or time, and goes on', async () => {
    const programOf = (text: string) => ({ entry: 'a.mjs', files: { 'a.mjs': text }, seconds: 1 });
    const [small, brief] = await Promise.all([serve(['--memory', '300']), serve(['--grace', '0'])]);
    const greedy = await small.submit(
      programOf('const kept = []; for (let i = 0; i < 40; i++) kept.push(Buffer.alloc(2 ** 24, 1)); for (;;);'),
    );
    const broken = await small.submit(programOf('let let;'));
    const endless = await brief.submit(programOf('/^(a+)+$/.test("a".repeat(60) + "b");'));
    expect((await small.done(greedy)).tests[0].error.message).toContain('used more than 300 MB');
    expect((await small.done(broken)).tests[0].error.code).toBe('syntax');
    expect(await brief.done(endless)).toMatchObject({
      verdict: 'error',
      tests: [{ error: { message: expect.stringContaining('took more than 1 s') } }],
    });
  });

  async function survivesBeingKilled(flags: string[], meanwhile: () => Promise<unknown>) {
    const first = await serve(flags);
    const finished = await first.done(await first.submit({ entry: 'a.mjs', files: { 'a.mjs': COUNTER } }));
    const running = await first.submit({ ...ENDLESS_SEARCH, seconds: 3 });
    const queued = await first.submit({ entry: 'a.mjs', files: { 'a.mjs': 'console.log(1)' } });
    await until(async () => (await first.record(running)).tests[0].progress?.simulations > 0);
    const orphans = childrenOf(first.process.pid);
    await first.process.kill();
    expect(orphans).toHaveLength(1);
    await allGone(orphans);
    await meanwhile();

    const second = await serve(flags, first.data);
    expect(second.token).toBe(first.token);
    expect(await second.record(finished.id)).toEqual(finished);
    const { package: name } = finished.tests[0].report.bugs[0];
    expect((await second.fetch(`jobs/${finished.id}/packages/${name}`)).status).toBe(200);
    const resumed = await second.done(running);
    expect([resumed.verdict, (await second.done(queued)).verdict]).toEqual(['no-bug-found', 'verified']);
    expect(JSON.parse(readFileSync(join(first.data, 'library.json'), 'utf8')).programs).toHaveLength(1);
    expect(await second.process.kill('SIGINT')).toBe(0);
    return resumed.tests[0].report;
  }

  test.skipIf(!isPosix)('keeps its submissions and results when it is killed', async () => {
    expect((await survivesBeingKilled([], async () => {})).agents).toBeUndefined();
  });

  test.skipIf(!isPosix || !hasRedis)('keeps them when Redis is restarted too', async () => {
    const redis = await startRedis();
    const agent = await startAgent(redis.url);
    const report = await survivesBeingKilled(['--redis', redis.url], async () => {
      await redis.restart();
      await until(() => agent.stderr.includes('Redis is back'));
    });
    expect(report.agents.lost).toBe(0);
  });
});
