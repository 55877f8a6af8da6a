// What the tests of commands that keep running share: starting them, a Redis on loopback, and waiting.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { onTestFinished, vi } from 'vitest';
import { CLI, folderWith, ROOT } from '../heddle.ts';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

/** Freezing a process and listing children need POSIX. */
export const isPosix = process.platform !== 'win32';

export const programText = (name: string) => readFileSync(join(ROOT, 'test', 'programs', 'field', name), 'utf8');

/** Waits for something truthy, and returns it. */
export const until = <Value>(look: () => Value | Promise<Value>) =>
  vi.waitUntil(look, { timeout: 90_000, interval: 20 });

/** Starts a process, which is killed when the test ends. */
function start(file: string, args: string[], cwd?: string) {
  const { HEDDLE_TOKEN: _token, HEDDLE_REDIS: _redis, HEDDLE_SERVER: _server, ...env } = process.env;
  const child = spawn(file, args, { cwd, env });
  child.stdin.on('error', () => {});
  const ended = once(child, 'close').then(([status]) => status as number | null);
  const kill = async (signal: NodeJS.Signals = 'SIGKILL') => {
    child.kill(signal);
    return ended;
  };
  const started = { child, pid: child.pid as number, stdout: '', stderr: '', ended, kill };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      started[stream] += text;
    });
  }
  onTestFinished(async () => void (await kill()));
  return started;
}

export const startHeddle = (args: string[], cwd?: string) => start(process.execPath, [CLI, ...args], cwd);

/** A server on loopback that takes connections and says nothing. */
export async function silentServer() {
  const server = createServer((socket) => socket.on('error', () => {}).resume());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { server, port: (server.address() as AddressInfo).port };
}

/** A port of loopback that was ours a moment ago, and on which nothing listens. */
export async function freePort() {
  const { server, port } = await silentServer();
  await once(server.close(), 'close');
  return port;
}

/** A Redis that keeps nothing, so that a restart is the worst case. */
export async function startRedis(more: string[] = []) {
  const port = await freePort();
  const args = ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '', '--dir', folderWith(), ...more];
  const launch = async () => {
    const server = start('redis-server', args);
    await until(() => server.stdout.includes('Ready to accept'));
    return server;
  };
  let server = await launch();
  const url = `redis://127.0.0.1:${port}`;
  const client = new Redis(url, { lazyConnect: true, maxRetriesPerRequest: null }).on('error', () => {});
  onTestFinished(() => client.disconnect());
  const stop = () => server.kill();
  const restart = async () => {
    await stop();
    server = await launch();
  };
  return { url, port, client, stop, restart };
}

/** An agent in an empty folder, ready for work. */
export async function startAgent(url: string, more: string[] = []) {
  const agent = startHeddle(['agent', '--redis', url, '--slots', '1', ...more], folderWith());
  await until(() => agent.stdout.includes('Taking work'));
  return agent;
}

function processes() {
  const lines = spawnSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' }).stdout.trim().split('\n');
  const rows = lines.map((line) => line.trim().split(/\s+/));
  return rows.filter(([, , state]) => !state.startsWith('Z')).map(([pid, parent]) => ({ pid: +pid, parent: +parent }));
}

export const childrenOf = (pid: number) => processes().flatMap((each) => (each.parent === pid ? [each.pid] : []));

export const allGone = (pids: number[]) => until(() => !processes().some(({ pid }) => pids.includes(pid)));
