import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { pairsOf } from '../engine/analysis/communication.ts';
import { Describer } from '../engine/analysis/describe.ts';
import { racesOf } from '../engine/analysis/races.ts';
import { windowOf } from '../engine/analysis/windows.ts';
import { contactsOf } from '../engine/explore/rounds/contacts.ts';
import { Machine } from '../engine/machine/machine.ts';
import { DEFAULT_RULES } from '../engine/protocol/program.ts';
import { CalmScheduler } from '../engine/schedule/calm.ts';
import { perturb } from '../engine/schedule/perturb.ts';
import { runToEnd } from '../engine/schedule/scheduler.ts';
import { engineFor, folderWith, heddle } from './heddle.ts';

/** A server with this handler, and a client that does `main` with `ask(method, path, body)`. */
const served = (handler: string, main: string, prelude = ''): string => `
const assert = require('node:assert');
const http = require('node:http');
const { setTimeout: sleep } = require('node:timers/promises');
${prelude}
const agent = new http.Agent({ keepAlive: true });
const server = http.createServer(${handler});
const ask = (method, path, body) => new Promise((resolve) => {
  const options = { host: '127.0.0.1', port: 3000, method, path, agent };
  http.request(options, async (response) => resolve(String(await response.toArray())))
    .on('error', ({ code }) => resolve(code)).end(body);
});
const stop = () => { agent.destroy(); server.close(); };
server.listen(3000, '127.0.0.1', async () => { ${main} });
`;

function explore(files: Record<string, string>) {
  const cwd = folderWith(files);
  const { json, status } = heddle(['explore', 'app.js', '--json', '--jobs', '1', '--simulations', '2000'], { cwd });
  const path = json.bugs?.[0]?.package;
  const story = path && heddle(['replay', path, '--story', '--json'], { cwd }).json.story;
  const told = (role: string): string[] =>
    story.events
      .filter((event) => event.role === role)
      .map(({ column, text }) => `${story.columns[column].name} ${text}`);
  return { json, status, story, told };
}

const SPEND = served(
  `(request, response) => request.resume().on('end', async () => {
    const left = credits - Number(request.url.slice(7));
    await sleep(5);
    if (left >= 0) credits = left;
    response.end(left >= 0 ? 'paid' : 'no');
  })`,
  `await ask('POST', '/spend/0', 'x');
  const answers = await Promise.all([ask('POST', '/spend/70', 'x'), sleep(20).then(() => ask('POST', '/spend/60', 'x'))]);
  stop();
  assert.ok(answers.includes('no'));`,
  'let credits = 100;',
);

/** A driver with one connection, which sends a command once it is awaited and the last has been answered. */
const DRIVER = `
const socket = require('node:net').connect(6000, '127.0.0.1');
const queue = [];
let active;
function pulse() {
  if (active || queue.length === 0) return;
  active = queue.shift();
  socket.write('*' + active.words.length + '\\r\\n' + active.words.map((word) => '$' + word.length + '\\r\\n' + word + '\\r\\n').join(''));
}
socket.on('data', (reply) => { active.resolve(parseInt(String(reply).slice(1))); active = undefined; pulse(); });
const run = (words) => new Promise((resolve) => { queue.push({ words, resolve }); pulse(); });
exports.call = (...words) => ({ then: (resolve) => run(words).then(resolve) });
exports.end = () => socket.end();
`;

describe('a story', () => {
  test('has a column for each request, also on a connection that was kept alive', () => {
    const { story, told } = explore({ 'app.js': SPEND });
    expect(story.summary).toMatch(/^POST \/spend\/\d0 acts on a stale read: it reads 100 from credits, but POST/);
    expect(told('key')).toEqual(
      expect.arrayContaining(['POST /spend/70 sets credits to 30', 'POST /spend/60 sets credits to 40']),
    );
  });

  test('keeps apart what one request does at once', () => {
    const handler = `async (request, response) => {
      async function add(ms) { await sleep(ms); const seen = total; await sleep(5); total = seen + 1; }
      await Promise.all([add(0), add(20)]);
      response.end(String(total));
    }`;
    const main = `const total = await ask('GET', '/sum'); stop(); assert.equal(total, '2');`;
    const { story } = explore({ 'app.js': served(handler, main, 'let total = 0;') });
    expect(story.summary).toMatch(/^add for GET \/sum #\d acts on a stale read/);
  });

  test('gives each command to its request, at its own line, though a driver queues it on a shared connection', () => {
    const store = `let used = 0;
      const store = require('node:net').createServer((socket) =>
        socket.on('data', (command) => socket.write(':' + (command.includes('INCR') ? ++used : used) + '\\r\\n')));
      store.listen(6000, '127.0.0.1');
      const driver = require('driver');`;
    const handler = `async (request, response) => {
      const isFree = (await driver.call('GET', 'used')) < 1;
      if (isFree) await driver.call('INCR', 'used');
      response.end();
    }`;
    const main = `await Promise.all([ask('GET', '/a'), sleep(20).then(() => ask('GET', '/b'))]);
      stop(); driver.end(); store.close(); assert.equal(used, 1);`;
    const { story, told } = explore({ 'app.js': served(handler, main, store), 'node_modules/driver/index.js': DRIVER });
    const keys = told('key');
    expect(keys.map((text) => text.slice(7))).toEqual(
      ['GET used → 0', 'GET used → 0', 'INCR used → 1', 'INCR used → 2'].map((text) => `sends ${text}`),
    );
    expect(keys.map((text) => text.slice(0, 6)).join()).toMatch(/^(GET \/a,GET \/b|GET \/b,GET \/a),\1$/);
    expect(story.events.find(({ role }) => role === 'key').source).toContain(`driver.call('GET', 'used')`);
  });

  test('keeps what comes after an upgrade with the request for it', () => {
    const main = `server.on('upgrade', (request, socket) => {
        socket.write('HTTP/1.1 101 Switching Protocols\\r\\nUpgrade: x\\r\\nConnection: upgrade\\r\\n\\r\\n');
        socket.once('data', async () => { const seen = total; await sleep(5); total = seen + 1; socket.end(); });
      });
      const join = (path) => new Promise((resolve) => {
        const options = { host: '127.0.0.1', port: 3000, path, headers: { upgrade: 'x', connection: 'upgrade' } };
        http.get(options).on('upgrade', (_, socket) => socket.resume().on('close', resolve).write('add'));
      });
      await Promise.all([join('/a'), sleep(20).then(() => join('/b'))]);
      stop(); assert.equal(total, 2);`;
    const { story } = explore({ 'app.js': served('() => {}', main, 'let total = 0;') });
    expect(story.summary).toMatch(/^GET \/[ab] acts on a stale read: it reads 0 from total, but GET/);
  });

  test('says which of two requests overtook the other', () => {
    const handler = `(request, response) => { response.end(seen.add(request.url)); }`;
    const main = `const [first] = await Promise.all([ask('GET', '/a'), ask('GET', '/b')]); stop(); assert.equal(first, '1');`;
    const { story } = explore({
      'app.js': served(handler, main, `const seen = require('seen');`),
      'node_modules/seen/index.js': 'let count = 0; exports.add = () => String(++count);',
    });
    expect(story.summary).toMatch(/GET \/b arrives before GET \/a\.$/);
  });

  test('shows a request that crosses the closing of its connection', () => {
    const handler = `({ socket, url }, response) => {
      response.end('pong');
      if (url === '/first') setTimeout(() => socket.destroy(), 50);
    }`;
    const main = `await ask('GET', '/first'); await sleep(20);
      const second = await ask('GET', '/second'); stop(); assert.equal(second, 'pong');`;
    const { story, told } = explore({ 'app.js': served(handler, main) });
    expect(story.summary).toMatch(/^A request crosses the closing of its connection: .* sends GET \/second/);
    expect(told('key').join()).toContain("GET /first closes a client's connection");
  });
});

describe('a standstill', () => {
  const answering = '(request, response) => response.end()';

  test.each([
    ['a server alone', ''],
    ['a test that leaves its server open', `await Promise.all([ask('GET', '/a'), ask('GET', '/b')]);`],
  ])('is no bug in %s', (_, main) => {
    const { status, json } = explore({ 'app.js': served(answering, main) });
    expect(status).toBe(2);
    expect(json.error.message).toMatch(/never ends: main is listening on port 3000.*server\.close\(\)/);
  });

  test('is a deadlock where other schedules close the server', () => {
    const main = `const order = [];
      await Promise.all(['/a', '/b'].map((path) => ask('GET', path).then(() => order.push(path))));
      if (order[0] === '/a') stop();`;
    const { json } = explore({ 'app.js': served(answering, main) });
    expect(json.bugs).toMatchObject([{ kind: 'deadlock', message: 'main is listening on port 3000' }]);
  });

  test('is a deadlock if a request is never answered', () => {
    const { json } = explore({ 'app.js': served('() => {}', `await ask('GET', '/x'); stop();`) });
    expect(json.bugs).toMatchObject([{ kind: 'deadlock', message: 'main waits for the response to GET /x' }]);
  });
});

const TWO_REQUESTS = served(
  '(request, response) => { console.log(request.url); response.end(); }',
  `await Promise.all([ask('GET', '/a'), ask('GET', '/b')]); stop();`,
);

function calmRun(source: string) {
  const engine = engineFor(join(folderWith({ 'app.js': source }), 'app.js'));
  const start = () => new Machine(engine.world, DEFAULT_RULES);
  const machine = start();
  runToEnd(machine, new CalmScheduler());
  const steps = machine.trace();
  const describer = new Describer(steps, engine);
  return { start, machine, steps, text: (index: number) => describer.step(steps[index]) };
}

describe('a send and its receipt', () => {
  test('are a pair, with a window in which another request comes first', () => {
    const { start, machine, steps, text } = calmRun(TWO_REQUESTS);
    const pairs = pairsOf(steps).filter(({ from }) => /^(sends|answers)/.test(text(from)));
    expect(pairs.map(({ via, from, to }) => `${via}: ${text(from)} > ${text(to)}`).sort()).toEqual([
      'net: answers 200 OK > receives 200 OK for GET /a',
      'net: answers 200 OK > receives 200 OK for GET /b',
      'net: sends GET /a > receives GET /a',
      'net: sends GET /b > receives GET /b',
    ]);
    const [first] = pairs;
    expect(contactsOf(steps, 0).flows).toContainEqual({ earlier: first.from, later: first.to });

    const swaps = windowOf(steps, first.to)?.reorderings ?? [];
    expect(swaps.map(({ later }) => text(later))).toContain('receives GET /b');
    const other = start();
    const swap = swaps.find(({ later }) => text(later) === 'receives GET /b');
    expect(perturb(other, steps, swap).status).toBe('done');
    expect([machine.stdout, other.stdout]).toEqual(['/a\n/b\n', '/b\n/a\n']);
  });

  test('order memory between threads, also for writes that arrive together', () => {
    const { steps, machine } = calmRun(`
      const net = require('node:net');
      const { Worker, isMainThread, workerData } = require('node:worker_threads');
      const cell = workerData ?? new Int32Array(new SharedArrayBuffer(4));
      if (isMainThread) {
        const server = net.createServer((socket) => socket.on('data', (data) => {
          if (String(data) === 'ab') console.log(cell[0]);
          server.close();
        })).listen(3000, '127.0.0.1', () => new Worker(__filename, { workerData: cell }));
      } else {
        const socket = net.connect(3000, '127.0.0.1', () => {
          socket.write('a');
          cell[0] = 7;
          socket.end('b');
        });
      }`);
    expect(machine.stdout).toBe('7\n');
    expect(racesOf(steps)).toEqual([]);
  });
});
