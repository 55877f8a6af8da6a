// Programs against real servers, which are started here on loopback.

import { execFile, execSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { install } from '../scripts/install.mjs';
import { freePort, hasPostgres, hasRedis, startPostgres, startRedis } from '../scripts/services.mjs';
import { CLI, folderWith, ROOT } from './heddle.ts';

const PROGRAMS = join(ROOT, 'test', 'programs', 'services');
const isInstalled = (hasPostgres || hasRedis) && install(PROGRAMS);
const PASSWORD = 'tr0ub4dor/&3';

/** It does not block, since some of the servers are in this process. */
function heddle(args: string[], env: Record<string, string | number> = {}) {
  const options = { cwd: folderWith(), env: { ...process.env, ...env }, timeout: 100_000 } as object;
  return new Promise<{ status: number; stderr: string; json; cwd: string }>((resolve) => {
    execFile(process.execPath, [CLI, args[0], '--json', ...args.slice(1)], options, (error, stdout, stderr) =>
      resolve({ status: Number(error?.code ?? 0), stderr, json: JSON.parse(stdout), cwd: options.cwd }),
    );
  });
}

type Result = Awaited<ReturnType<typeof heddle>>;

function expectClean({ json }: Result, stdout = 'done\n'): void {
  expect(json).toMatchObject({ verdict: 'no-bug-found', bugs: [], outcomes: [{ stdout }] });
}

function expectRefusal({ status, json }: Result, code: string, message: RegExp): void {
  expect([status, json.error]).toEqual([2, { code, message: expect.stringMatching(message) }]);
}

/** Checks that the bug's package replays with its hash, and gives all that it holds as one text. */
async function expectReplay({ json, cwd }: Result): Promise<string> {
  expect(json).toMatchObject({ verdict: 'bug' });
  const path = join(cwd, json.bugs[0].package);
  const members = unzipSync(readFileSync(path));
  const [{ traceHash }] = JSON.parse(Buffer.from(members['manifest.json']).toString()).runs;
  expect(await heddle(['replay', path])).toMatchObject({ status: 1, json: { status: json.bugs[0].kind, traceHash } });
  return Buffer.concat(Object.values(members)).toString('latin1');
}

function expectNoPassword(contents: string): void {
  for (const spelling of [PASSWORD, encodeURIComponent(PASSWORD), btoa(`ada:${PASSWORD}`)])
    expect(contents.includes(spelling), spelling).toBe(false);
}

describe.skipIf(!hasPostgres || !isInstalled)('Postgres', () => {
  let server: Awaited<ReturnType<typeof startPostgres>>;
  beforeAll(async () => {
    server = await startPostgres();
    const roles = `CREATE USER scram PASSWORD '${PASSWORD}'; SET password_encryption = md5; CREATE USER md5 PASSWORD '${PASSWORD}'`;
    execSync(`${server.psql} "${roles}"`, { stdio: 'ignore' });
  });
  afterAll(() => server.stop());
  const explore = (file: string, use: string, flags: string[], env = {}) =>
    heddle(['explore', join(PROGRAMS, file), '--connect', `127.0.0.1:${server.port}`, ...flags, '--', use], {
      PGPORT: server.port,
      ...env,
    });
  const use = (name: string, simulations: number, env = {}) =>
    explore('postgres.js', name, ['--simulations', String(simulations)], env);

  test('the double spend is found, once it is said that writes are real', async () => {
    const found = await explore('wallet.js', '', ['--simulations', '200']);
    expect(found.json.bugs[0].message).toContain('402');
    expect(found.stderr.match(/is real, and is repeated/g)).toHaveLength(1);
  });

  test('with a row lock there is no bug, and no proof', async () => {
    const result = await explore('wallet.js', 'locked', ['--simulations', '20']);
    expectClean(result, 'one paid\n');
    expect(result.json.scope).toContain('not a proof');
  });

  test('a deadlock that Postgres detects comes before a far timer', async () => {
    expect((await use('deadlock', 200)).json.bugs[0].message).toContain('deadlock detected');
  });

  test('a statement waits for a lock for an hour of virtual time, and for ever if nobody lets go', async () => {
    expectClean(await use('held', 3));
    expect((await use('hang', 5)).json.bugs).toMatchObject([{ kind: 'deadlock' }]);
  });

  test('virtual time keeps to pg_sleep and to lock_timeout', async () => {
    const result = await use('waits', 1);
    expectClean(result);
    expect(result.json.notes).toEqual([]);
  });

  test('NOTIFY, Flush, errors, long rows, COPY and cancelling', async () => {
    const result = await use('protocol', 8);
    expectClean(result);
    expect(result.json.notes).toEqual([]);
  });

  test.each(['dates', 'killed'])('what only virtual time makes fail is no bug: %s', async (name) => {
    expectClean(await use(name, 2));
  });

  test('what earlier runs left is no bug, and --reset clears it', async () => {
    expectRefusal(await use('leftover', 5), 'incomplete', /duplicate key.*a schedule that had passed.*--reset/s);
    expectClean(
      await explore('postgres.js', 'leftover', ['--simulations', '3', '--reset', `${server.psql} "DELETE FROM once"`]),
    );
  });

  test.each([
    [
      'scram',
      () => ({ DATABASE_URL: `postgres://scram:${encodeURIComponent(PASSWORD)}@localhost:${server.port}/postgres` }),
    ],
    ['md5', () => ({ PGUSER: 'md5', PGPASSWORD: PASSWORD, PGDATABASE: 'postgres' })],
  ])('a package holds nothing of a login by %s', async (_, env) => {
    const found = await use('race', 100, env());
    expect(found.json.bugs[0].message).toContain('AssertionError');
    expectNoPassword(await expectReplay(found));
  });

  test.skipIf(!hasRedis)('knex and node-redis run as they are, also under `run`', async () => {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    const args = [
      join(PROGRAMS, 'clients.js'),
      '--connect',
      `localhost:${server.port}`,
      '--connect',
      `localhost:${redis.port}`,
    ];
    const env = { PGPORT: server.port, REDIS_URL: `redis://127.0.0.1:${redis.port}` };
    expectClean(await heddle(['explore', ...args, '--simulations', '5'], env));
    expect((await heddle(['run', ...args], env)).json).toMatchObject({ status: 'ok', stdout: 'done\n' });
  });
});

describe.skipIf(!hasRedis || !isInstalled)('Redis', () => {
  async function redisWith(password = '') {
    const { port, stop } = await startRedis('--requirepass', password);
    onTestFinished(stop);
    const env = { REDIS_URL: `redis://:${encodeURIComponent(password)}@localhost:${port}` };
    const connect = ['--connect', `localhost:${port}`];
    const use = (name: string, simulations: number, more = {}) =>
      heddle(['explore', join(PROGRAMS, 'redis.js'), ...connect, '--simulations', String(simulations), '--', name], {
        ...env,
        ...more,
      });
    return { use, stop, env, connect };
  }

  test('a race is found, is still there in the same source, and replays with no Redis and no password', async () => {
    const { use, stop, env, connect } = await redisWith(PASSWORD);
    const found = await use('quota', 200);
    const against = ['replay', join(found.cwd, found.json.bugs[0].package), '--against', PROGRAMS];
    expectRefusal(await heddle(against), 'usage', /Add --connect localhost:\d+/);
    expect((await heddle([...against, ...connect], env)).json.verdict).toBe('still-there');
    await stop();
    expectNoPassword(await expectReplay(found));
  });

  test.each([2, 3])('pipelines, MULTI, blocking commands and subscriptions in RESP%i', async (PROTOCOL) => {
    const result = await (await redisWith()).use('protocol', 3, { PROTOCOL });
    expectClean(result);
    expect(result.json.notes).toEqual([]);
  });

  test('a key that has not expired because time is virtual is no bug', async () => {
    const result = await (await redisWith()).use('expiry', 2);
    expectClean(result);
    expect(result.json.notes[0]).toContain('when real time kept up');
  });

  test('a client that is refused and tries for ever is pointed to --connect', async () => {
    const env = { REDIS_URL: 'redis://127.0.0.1:6379', FOREVER: 1 };
    const result = await heddle(['explore', join(PROGRAMS, 'redis.js'), '--jobs', '1', '--', 'quota'], env);
    expectRefusal(result, 'unsupported', /still trying.*--connect 127.0.0.1:6379/);
  });
});

async function listening(server: Server): Promise<number> {
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

const programOf = (source: string): string =>
  join(
    folderWith({ 'main.mjs': `import assert from 'node:assert'; import net from 'node:net';\n${source}` }),
    'main.mjs',
  );

const exploreWith = (port: number, source: string, flags: string[] = [], env = {}) =>
  heddle(['explore', programOf(source), '--connect', `localhost:${port}`, '--simulations', '40', ...flags], env);

const sends = (port: number, bytes: string): string =>
  `const socket = net.connect(${port}, '127.0.0.1'); socket.write(${JSON.stringify(bytes)});
   await new Promise((resolve) => socket.once('data', resolve)); socket.destroy();`;

const PING = '*1\r\n$4\r\nPING\r\n';

describe('other services', () => {
  test('HTTP: a race through chunked replies, with no Authorization in the package', async () => {
    let count = '0';
    const port = await listening(
      createHttpServer(({ method, url, headers }, response) => {
        if (headers.authorization !== `Basic ${btoa(`ada:${PASSWORD}`)}`) response.statusCode = 401;
        if (method === 'PUT') count = String(url).slice(1);
        response.write(count);
        setTimeout(() => response.end(), 1);
      }),
    );
    const source = `
      const headers = { authorization: 'Basic ' + btoa('ada:' + process.env.KEY) };
      const call = async (method, path = '') => {
        const response = await fetch('http://127.0.0.1:${port}/' + path, { method, headers });
        assert.equal(response.status, 200);
        return Number(await response.text());
      };
      const add = async () => call('PUT', (await call('GET')) + 1);
      await call('PUT', 0);
      await Promise.all([add(), new Promise((resolve) => setTimeout(resolve, 20)).then(add)]);
      assert.equal(await call('GET'), 2);`;
    const found = await exploreWith(port, source, [], { KEY: PASSWORD });
    expect(found.json.bugs[0].message).toContain('1 == 2');
    expectNoPassword(await expectReplay(found));
  });

  test('a package keeps a variable that changes only what is sent', async () => {
    const port = await listening(createHttpServer(({ url }, response) => response.end(url === '/bad' ? 'no' : 'ok')));
    const source = `assert.equal(await (await fetch('http://127.0.0.1:${port}/' + process.env.MODE)).text(), 'ok');`;
    expect(await expectReplay(await exploreWith(port, source, [], { MODE: 'bad' }))).toContain('GET /bad');
  });

  test("what a library sends from tasks of its own is told in the caller's column", async () => {
    const reply = (bytes: Buffer): string => (bytes.includes('GET') ? '$-1\r\n' : '+OK\r\n');
    const port = await listening(createServer((socket) => socket.on('data', (bytes) => socket.write(reply(bytes)))));
    const folder = folderWith({
      'node_modules/driver/index.js': `exports.ask = async (socket, ...words) => await new Promise((resolve) => {
        (async () => {
          socket.write('*' + words.length + '\\r\\n' + words.map((w) => '$' + w.length + '\\r\\n' + w + '\\r\\n').join(''));
          socket.once('data', resolve);
        })();
      });`,
      'main.cjs': `const { ask } = require('driver');
        let winners = 0, looks = 0, go;
        const bothLooked = new Promise((resolve) => { go = resolve; });
        async function claim() {
          const socket = require('node:net').connect(${port}, '127.0.0.1');
          await ask(socket, 'PING');
          await ask(socket, 'GET', 'seat');
          if (++looks === 2) go();
          await bothLooked;
          await ask(socket, 'SET', 'seat', 'me');
          socket.destroy();
          if (++winners === 2) throw new Error('twice');
        }
        claim(); claim();`,
    });
    const found = await heddle(['explore', join(folder, 'main.cjs'), '--connect', `localhost:${port}`]);
    expect(await expectReplay(found)).toMatch(/claim #\d acts on a stale read: it sends GET seat/);
  });

  test('a protocol in which the server speaks first, and a reply that waits for another connection', async () => {
    let waiter: Socket | undefined;
    const port = await listening(
      createServer((socket) => {
        socket.write('hello');
        socket.on('data', (data) => {
          if (String(data) === 'wait') waiter = socket;
          else for (const each of [waiter, socket]) each?.write('go');
        });
      }),
    );
    const source = `
      const read = (socket) => new Promise((resolve) => socket.once('data', (data) => resolve(String(data))));
      const [a, b] = [net.connect(${port}), net.connect(${port})];
      assert.deepEqual(await Promise.all([read(a), read(b)]), ['hello', 'hello']);
      a.write('wait');
      setTimeout(() => b.write('wake'), 150);
      console.log(await Promise.all([read(a), read(b)]));
      a.end(); b.end();`;
    expectClean(await exploreWith(port, source, ['--simulations', '3']), "[ 'go', 'go' ]\n");
  });

  test('a service that is down, or dies in mid-search', async () => {
    const free = await freePort();
    expectRefusal(await exploreWith(free, sends(free, PING)), 'unreachable', /cannot be reached \(ECONNREFUSED\)/);
    let pings = 0;
    const server = createServer((socket) =>
      socket.on('data', () => (++pings < 4 ? socket.write('+PONG\r\n') : server.close() && socket.resetAndDestroy())),
    );
    const port = await listening(server);
    expectRefusal(await exploreWith(port, sends(port, PING)), 'unreachable', /has gone away/);
  });

  test('a service that never answers', async () => {
    const port = await listening(createServer((socket) => socket.resume()));
    const impatient = `await fetch('http://localhost:${port}', { signal: AbortSignal.timeout(200) });`;
    const programs = [sends(port, PING), sends(port, 'anything'), impatient];
    for (const result of await Promise.all(programs.map((source) => exploreWith(port, source))))
      expectRefusal(result, 'unreachable', /has not answered|never answered/);
  });

  test('a named service has a made-up address, and only its own port', async () => {
    const source = `console.log(await (await import('node:dns/promises')).lookup('db')); net.connect(80, 'db');`;
    const result = await heddle(['run', programOf(source), '--connect', 'db:5432']);
    expectRefusal(result, 'unsupported', /connects to db:80, which is outside/);
  });

  test('HTTPS is real as far as the service', async () => {
    const [key, cert, ca] = ['key', 'localhost', 'ca'].map((name) =>
      readFileSync(join(PROGRAMS, '..', 'network', 'keys', `${name}.pem`), 'utf8'),
    );
    const port = await listening(createHttpsServer({ key, cert }, (_, response) => response.end('secure')));
    const source = `import https from 'node:https';
      https.get('https://localhost:${port}', { ca: ${JSON.stringify(ca)} }, (response) => response.pipe(process.stdout));`;
    expectClean(await exploreWith(port, source, ['--simulations', '3']), 'secure');
  });

  test('bad flags, and a --reset that fails', async () => {
    const port = await listening(createServer());
    const program = programOf(sends(port, PING));
    const explore = (...flags: string[]) => heddle(['explore', program, ...flags]);
    const connect = ['--connect', `localhost:${port}`];
    expectRefusal(await explore(...connect, '--reset', 'echo no table >&2; exit 3'), 'io', /exit code 3:\nno table/);
    expectRefusal(await explore('--connect', 'localhost'), 'usage', /HOST:PORT/);
    expectRefusal(await explore('--reset', 'true'), 'usage', /needs --connect/);
    expectRefusal(await explore(...connect, '--strategy', 'exhaustive'), 'usage', /no proof/);
  });
});

describe('without --connect', () => {
  const explore = (source: string) => heddle(['explore', programOf(source), '--jobs', '1', '--simulations', '60']);
  const PROBE = `const isOpen = (port) => new Promise((resolve) => {
    const socket = net.connect(port, '127.0.0.1', () => resolve(socket.destroy() && true)).on('error', () => resolve(false));
  });`;

  test('no real socket is opened, and a run that fails of the refusal is no bug', async () => {
    let connections = 0;
    const port = await listening(createServer(() => connections++));
    const pointer = new RegExp(`refused at 127.0.0.1:${port}.*--connect 127.0.0.1:${port}`);
    expectRefusal(await explore(sends(port, PING)), 'unsupported', pointer);
    expectRefusal(await explore(`${PROBE} assert(await isOpen(${port}), 'a 500');`), 'unsupported', pointer);
    expectRefusal(await heddle(['run', programOf(`await fetch('http://127.0.0.1:${port}');`)]), 'unsupported', pointer);
    // Nor is one for another address than the one that is allowed.
    expectRefusal(await exploreWith(await freePort(), sends(port, PING)), 'unsupported', pointer);
    expect(connections).toBe(0);
  });

  test("connecting before the program's own server listens is a bug", async () => {
    const source = `import fs from 'node:fs';
      const server = net.createServer((socket) => socket.end());
      fs.stat('.', () => server.listen(4000));
      setTimeout(() => net.connect(4000, '127.0.0.1').resume().on('close', () => server.close()), 20);`;
    expect((await explore(source)).json.bugs[0].message).toContain('ECONNREFUSED');
  });

  test('a port that is refused on purpose hides no other bug', async () => {
    const source = `import fs from 'node:fs/promises'; ${PROBE}
      assert(!(await isOpen(9)));
      assert.equal(await Promise.race([fs.stat('.').then(() => 'disk'), new Promise((resolve) => setTimeout(resolve, 20, 'timer'))]), 'disk');`;
    expect((await explore(source)).json.bugs[0].message).toContain('timer');
  });
});
