// Throwaway servers on loopback, for the tests and the benchmark. Debian's packages: postgresql, redis-server.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const VERSIONS = '/usr/lib/postgresql';
const BIN = existsSync(VERSIONS) ? join(VERSIONS, readdirSync(VERSIONS).sort().at(-1), 'bin') : undefined;

export const hasPostgres = BIN !== undefined && existsSync(join(BIN, 'initdb'));
export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function start(launch) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'heddle-service-'));
  chmodSync(folder, 0o777);
  const server = launch(String(port), folder);
  const exited = once(server, 'exit');
  await new Promise((resolve, reject) => {
    const scan = (chunk) => /ready to accept/i.test(chunk) && resolve();
    server.stdout.on('data', scan);
    server.stderr.on('data', scan);
    exited.then(() => reject(new Error(`${server.spawnfile} did not start`)), reject);
  });
  async function stop() {
    server.kill('SIGINT');
    await exited;
    rmSync(folder, { recursive: true, force: true });
  }
  return { port, stop };
}

/** Any role is trusted, but for `scram` and `md5`, which log in that way. `psql` is a shell command that takes SQL. */
export async function startPostgres() {
  const server = await start((port, folder) => {
    // Postgres does not run as root.
    const options = { cwd: folder, ...(process.getuid() === 0 && { uid: 65_534, gid: 65_534 }) };
    execFileSync(join(BIN, 'initdb'), ['-D', 'data', '-U', 'postgres', '-A', 'trust', '--no-sync'], options);
    const rules = join(folder, 'data', 'pg_hba.conf');
    writeFileSync(rules, `host all scram all scram-sha-256\nhost all md5 all md5\n${readFileSync(rules)}`);
    return spawn(join(BIN, 'postgres'), ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', folder, '-F'], options);
  });
  return { ...server, psql: `${join(BIN, 'psql')} -q -h 127.0.0.1 -p ${server.port} -U postgres -c` };
}

export const startRedis = (...settings) =>
  start((port, cwd) =>
    spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', '', ...settings], { cwd }),
  );
