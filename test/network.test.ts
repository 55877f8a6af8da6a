import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Rng } from '../engine/explore/rng.ts';
import { Machine } from '../engine/machine/machine.ts';
import { DEFAULT_RULES } from '../engine/protocol/program.ts';
import { readPackage } from '../engine/replay/package-reader.ts';
import { openRun } from '../engine/replay/record.ts';
import { CLI, engineFor, everyOutcome, folderWith, heddle, node, ROOT } from './heddle.ts';

const programOf = (name: string): string => join(ROOT, 'test/programs/network', `${name}.cjs`);

const WEB_FLAGS = ['--experimental-websocket', '--experimental-eventsource'];
const env = { NODE_OPTIONS: WEB_FLAGS.filter((flag) => process.allowedNodeEnvironmentFlags.has(flag)).join(' ') };

function explore(file: string, simulations: number, out = folderWith()) {
  return heddle(['explore', file, '--json', '--jobs', '1', '--simulations', String(simulations), '--out', out], { env })
    .json;
}

const fileWith = (source: string): string => join(folderWith({ 'main.cjs': source }), 'main.cjs');

function plainly(file: string): string {
  const { stdout } = node([file], { env });
  expect(stdout).toMatch(/^done$/m);
  return stdout;
}

test.each(['sockets', 'http', 'tls', 'threads'])('in random schedules, %s prints what it does on Node', (name) => {
  const expected = plainly(programOf(name));
  const { world } = engineFor(programOf(name));
  const rng = new Rng(1, 1);
  for (let run = 0; run < 8; run++) {
    const machine = new Machine(world, DEFAULT_RULES);
    while (machine.ending === undefined) machine.step(rng.oneOf(machine.enabled()));
    expect([machine.ending.status, machine.stdout]).toEqual(['ok', expected]);
  }
});

test('WebSocket and EventSource work, behind their flags where Node has them so', () => {
  const { outcomes } = explore(programOf('web'), 10);
  expect(outcomes.map(({ stdout }) => stdout)).toEqual([plainly(programOf('web'))]);
});

test.each([[[]], [['--live']]])('heddle run %j keeps the virtual network', (flags) => {
  for (const file of ['tls', 'threads'].map(programOf))
    expect(heddle(['run', file, ...flags]).stdout).toBe(plainly(file));
});

const SERVER = `const http = require('http'), net = require('net');
  const serve = (handler, use) => { const server = http.createServer(handler).listen(0, '127.0.0.1', () => use(server.address().port, server)); };`;

const outcomesOf = (source: string): string[] => everyOutcome(engineFor(fileWith(SERVER + source)));

test('data on two connections arrives in either order, and two writes as one chunk or two', () => {
  const source = `const seen = [];
    const server = net.createServer((socket) => socket.on('data', (data) => { if (seen.push(String(data)) === 2) process.exit(console.log(...seen)); }));
    server.listen(80, () => { for (const word of ['a', 'b']) net.connect(80, '127.0.0.1').write(word); });`;
  expect(outcomesOf(source)).toEqual(['a b', 'b a']);
  const chunks = `net.createServer((socket) => socket.once('data', (data) => process.exit(console.log(String(data))))).listen(80);
    const client = net.connect(80, '127.0.0.1', () => { client.write('a'); setTimeout(() => client.write('b'), 5); });`;
  expect(outcomesOf(chunks)).toEqual(['a', 'ab']);
});

test('a run that patches the network and ends in mid-request leaves nothing for the next', () => {
  const source = `const net = require('net'), { createConnection } = net;
    let calls = 0;
    net.createConnection = (...args) => (calls++, createConnection(...args));
    globalThis.EventTarget = class extends EventTarget { static patched = true; };
    const [http, https, tls, dns] = ['http', 'https', 'tls', 'dns'].map(require);
    const owners = [net, net.Socket.prototype, http, http.globalAgent, http.ServerResponse.prototype, http.STATUS_CODES,
      https.globalAgent, tls, dns.promises, fetch, Headers.prototype];
    console.log(owners.findIndex((owner) => owner.marked), net.getDefaultAutoSelectFamily(), dns.getDefaultResultOrder(),
      Object.keys(http.globalAgent.sockets).length, http.Agent.prototype.createConnection === net.createConnection && calls);
    for (const owner of owners) owner.marked = true;
    net.setDefaultAutoSelectFamily(false);
    dns.setDefaultResultOrder('ipv4first');
    const server = http.createServer((request, response) => {
      response.write('part');
      if (Math.random() < 0.2) process.exit();
    });
    server.listen(0, '127.0.0.1', () => {
      const url = 'http://127.0.0.1:' + server.address().port;
      http.get(url, () => process.exit());
      fetch(url).then(() => process.exit());
    });`;
  const { error, bugs, outcomes } = explore(fileWith(source), 40);
  expect([error, bugs]).toEqual([undefined, []]);
  expect(outcomes.map(({ stdout }) => stdout)).toEqual(['-1 true verbatim 0 false\n']);
});

test("the program cannot reach Node's internals", () => {
  const source = `const { builtinModules, isBuiltin } = require('module');
    const attempts = [require, require.resolve, process.getBuiltinModule ?? require, (id) => import(id)];
    (async () => {
      for (const id of ['internal/test/binding', 'node:internal/http'])
        for (const attempt of attempts) console.log(isBuiltin(id), await (async () => typeof await attempt(id))().catch(({ code }) => code));
      console.log(builtinModules.some((id) => id.includes('internal')), process.execArgv, typeof internalBinding, typeof primordials);
      console.log('done');
    })();`;
  const file = fileWith(source);
  expect(heddle(['run', file]).stdout).toBe(plainly(file));
});

test("a host has no dispatcher of Node's own, through which `fetch` would reach a real socket", () => {
  const source = `const keys = () => Object.getOwnPropertySymbols(globalThis).filter((key) => key.description.startsWith('undici'));
    const { port1, port2 } = new MessageChannel();
    port2.onmessage = () => process.exit(console.log(keys().length));
    port1.postMessage(MessageEvent.name);`;
  expect(everyOutcome(engineFor(fileWith(source)))).toEqual(['0']);
});

test('a proof that used TLS says what it took on trust', () => {
  const source = `const tls = require('tls'), pem = (name) => require('fs').readFileSync(${JSON.stringify(join(ROOT, 'test/programs/network/keys/'))} + name + '.pem');
    tls.createServer({ key: pem('key'), cert: pem('localhost') }).listen(443);
    tls.connect({ host: '127.0.0.1', port: 443, servername: 'localhost', ca: pem('ca') }, () => process.exit());`;
  expect(explore(fileWith(source), 1000)).toMatchObject({ verdict: 'verified', caveats: [{ code: 'certificates' }] });
});

test('on a Node whose internals are unknown, the refusal says so', () => {
  const cwd = folderWith({
    'closed.cjs': `const threads = require('worker_threads');
      threads.Worker = class extends threads.Worker {
        constructor(file, options) { super(file, { ...options, execArgv: [] }); }
      };
      require('module').syncBuiltinESMExports();`,
    'main.cjs': "require('http').createServer().listen(0, '127.0.0.1');",
  });
  const { json } = node(['-r', './closed.cjs', CLI, 'run', 'main.cjs', '--json'], { cwd });
  expect(json.error.message).toMatch(
    /main\.cjs:1.*listen is not modelled, because .* internals of Node v.*internal\/test/,
  );
});

test('a replay that leaves its record blames the version of Node, if that differs and the network was used', () => {
  const out = folderWith();
  explore(
    fileWith(`${SERVER} serve(() => { throw new Error('no'); }, (port) => http.get({ host: '127.0.0.1', port }));`),
    1,
    out,
  );
  const pkg = readPackage(join(out, readdirSync(out)[0]));
  const run = { ...pkg.runs[0], traceHash: '' };
  const older = { ...pkg, program: { ...pkg.program, runtime: { ...pkg.program.runtime, version: 'v19.0.0' } } };
  expect(() => openRun(older, run)).toThrow(`recorded on Node v19.0.0, and this is ${process.version}`);
  expect(() => openRun(pkg, run)).toThrow('something that Heddle does not model');
});
