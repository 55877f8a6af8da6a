import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { CLI, folderWith, heddle } from '../heddle.ts';
import { connect, DEFAULT_MODE, serveFiles } from './client.ts';

/** Always to the test's own server: only the headers differ. */
async function statusOf(url: string, path: string, headers: Record<string, string> = {}) {
  const [response] = await once(get({ host: '127.0.0.1', port: new URL(url).port, path, headers }), 'response');
  response.resume();
  return response;
}

test('serves the window only with the token, under its own host and origin', async () => {
  const { url } = await serveFiles({});
  const { pathname: base, hostname, port } = new URL(url);
  expect(hostname).toBe('127.0.0.1');
  const page = await statusOf(url, base);
  expect(page.statusCode).toBe(200);
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(page.headers['referrer-policy']).toBe('no-referrer');

  const wrongToken = base.replace(/.\/$/, (end) => (end === 'a/' ? 'b/' : 'a/'));
  for (const path of ['/', '/index.html', wrongToken]) expect((await statusOf(url, path)).statusCode, path).toBe(403);
  expect((await statusOf(url, base, { Host: `other.invalid:${port}` })).statusCode).toBe(403);
  expect((await statusOf(url, base, { Origin: 'http://other.invalid' })).statusCode).toBe(403);
  for (const path of ['../cli.js', '%2e%2e/cli.js', 'assets/../../cli.js', '..\\cli.js']) {
    expect((await statusOf(url, base + path)).statusCode, path).toBe(404);
  }
});

test('opens a socket only with the token and its own origin, and closes one that talks nonsense', async () => {
  const { url, socket, folder } = await serveFiles({ 'a.txt': 'text' });
  const address = `${url.replace('http', 'ws')}rpc`;
  const { origin } = new URL(url);
  const attempts: [string, string | undefined][] = [
    [address, undefined],
    [address, 'http://other.invalid'],
    [`${origin.replace('http', 'ws')}/rpc`, origin],
  ];
  for (const [to, from] of attempts) {
    const [error] = await once(new WebSocket(to, { origin: from }), 'error');
    expect(error.message).toContain('403');
  }
  socket.send('{"t": 1');
  expect((await once(socket, 'close'))[0]).toBe(1008);
  const { api } = await connect(url);
  expect((await api.read({ path: join(folder, 'a.txt') })).text).toBe('text');
});

test('no call reads, writes or runs anything outside the opened folder', async () => {
  const path = join(folderWith({ 'other.mjs': '' }), 'other.mjs');
  const { api, run } = await serveFiles({ 'a.mjs': '' });
  const id = await run('a.mjs');
  const calls = [
    api.read({ path }),
    api.list({ path: join(path, '..') }),
    api.versions({ paths: [path] }),
    api.save({ path: `${path}.new`, text: '', base: null }),
    api.setDraft({ path, draft: null }),
    api.savePackage({ runs: [id], note: '', path: `${path}.heddle` }),
    api.addToLibrary({ run: id, path: `${path}.json` }),
    api.run({ file: path, args: [], ...DEFAULT_MODE }),
  ];
  for (const result of await Promise.allSettled(calls))
    expect(result).toMatchObject({ reason: { code: 'unauthorized' } });
  expect((await api.source({ run: id, path })).text).toBeNull();
});

test('heddle ide names what it cannot open, and a port that is taken', async () => {
  const { url, folder } = await serveFiles({ 'bad.heddle': 'not a zip' });
  const errorOf = (...args: string[]) => {
    const { status, json } = heddle(['ide', '--no-open', '--json', ...args], {
      cwd: folder,
      env: { HEDDLE_HOME: folderWith() },
    });
    expect(status).toBe(2);
    return json.error;
  };
  expect(errorOf('missing.mjs')).toMatchObject({ code: 'not-found' });
  expect(errorOf('bad.heddle')).toMatchObject({ code: 'damaged' });
  expect(errorOf('--port', new URL(url).port).message).toMatch(/^Port \d+ is in use/);
});

test.skipIf(process.platform === 'win32').each(['SIGINT', 'SIGKILL'] as const)(
  'a program that is stuck does not outlive a server ended by %s',
  async (signal) => {
    const folder = folderWith({ 'stuck.mjs': "/^(a+)+$/.test('a'.repeat(80) + 'b');" });
    const server = spawn(process.execPath, [CLI, 'ide', folder, '--no-open', '--json'], {
      env: { ...process.env, HEDDLE_HOME: folderWith() },
    });
    onTestFinished(() => void server.kill('SIGKILL'));
    const { api, states } = await connect(JSON.parse(String(await once(server.stdout, 'data'))).url);
    void api.run({ file: 'stuck.mjs', args: [], ...DEFAULT_MODE });
    await expect.poll(() => states.at(-1)?.activity, { timeout: 30_000 }).toBe('Running');

    const processes = () => {
      const lines = spawnSync('ps', ['-A', '-o', 'pid=,ppid=,stat=,time='], { encoding: 'utf8' })
        .stdout.trim()
        .split('\n');
      return lines.map((line) => line.trim().split(/\s+/)).filter(([, , state]) => !state.startsWith('Z'));
    };
    const [lab] = processes().find(([, parent]) => Number(parent) === server.pid) as string[];
    const labRow = () => processes().find(([pid]) => pid === lab);
    // A second of processor time is more than it takes to start, so by then it is in the program.
    await expect.poll(() => labRow()?.[3], { timeout: 60_000, interval: 200 }).not.toMatch(/^[0:]+(\.\d+)?$/);
    server.kill(signal);
    await expect.poll(labRow, { timeout: 30_000, interval: 200 }).toBeUndefined();
  },
);
