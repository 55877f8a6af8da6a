import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, heddle, node, ROOT, runCalmly } from './heddle.ts';

const program = (name) => join(ROOT, 'test', 'programs', 'node', name);

function outcomesOf(source, files = {}) {
  return everyOutcome(engineFor(join(folderWith({ 'main.cjs': source, ...files }), 'main.cjs')));
}

function runSource(source, files = {}, flags = []) {
  const cwd = folderWith({ 'main.cjs': source, ...files });
  return { cwd, ...heddle(['run', 'main.cjs', '--json', ...flags], { cwd }) };
}

describe('the same output as Node', () => {
  const onLinux = test.runIf(process.platform === 'linux');
  const compare = (name, ...args) => {
    const [real, modelled] = [node([program(name), ...args]), heddle(['run', program(name), '--', ...args])];
    expect(real.status).toBe(0);
    expect(modelled.stdout.split('\n'), modelled.stderr).toEqual(real.stdout.split('\n'));
    expect(modelled.status).toBe(0);
  };
  onLinux('for seeded random file calls', () => compare('random-file-calls.cjs', '100'));
  onLinux('for the rest of fs', () => compare('file-api.cjs'));
  test('for crypto, zlib and the other modules', () => compare('modules.cjs'));
});

describe('files', () => {
  test('never change on the disk', () => {
    const { cwd, json } = runSource(
      `const fs = require('fs');
       fs.appendFileSync('kept.txt', ' and more');
       fs.renameSync('kept.txt', 'moved.txt');
       fs.rmSync('folder', { recursive: true });
       console.log(fs.readFileSync('moved.txt', 'utf8'), fs.readdirSync('.').join());`,
      { 'kept.txt': 'text', 'folder/inner.txt': '' },
    );
    expect(json.stdout).toBe('text and more main.cjs,moved.txt\n');
    expect(readdirSync(cwd, { recursive: true }).sort()).toEqual([
      'folder',
      join('folder', 'inner.txt'),
      'kept.txt',
      'main.cjs',
    ]);
    expect(readFileSync(join(cwd, 'kept.txt'), 'utf8')).toBe('text');
  });

  test('can be read between the truncation and the write of writeFile, and to the old length', () => {
    const source = `const fs = require('fs');
      process.chdir(__dirname);
      fs.writeFile('f', 'longer', () => {});
      fs.readFile('f', 'utf8', (_, text) => console.log(JSON.stringify(text)));`;
    expect(outcomesOf(source, { f: 'old' })).toEqual(['""', '"lon"', '"longer"', '"old"']);
  });

  test('are shared by threads', () => {
    const source = `const fs = require('fs');
      const { Worker, isMainThread } = require('worker_threads');
      if (isMainThread) new Worker(__filename);
      try { fs.mkdirSync(__dirname + '/lock'); if (isMainThread) console.log('won'); }
      catch (error) { if (isMainThread) console.log(error.code); }`;
    expect(outcomesOf(source)).toEqual(['EEXIST', 'won']);
  });

  test('can be polled by a thread that lists a directory, with a finite number of schedules', () => {
    const source = `const fs = require('fs');
      const { Worker, isMainThread } = require('worker_threads');
      if (isMainThread) { new Worker(__filename); while (fs.readdirSync(__dirname).length < 2); console.log('seen'); }
      else fs.mkdirSync(__dirname + '/done');`;
    const cwd = folderWith({ 'main.cjs': source });
    const { json } = heddle(['explore', 'main.cjs', '--json', '--strategy', 'exhaustive'], { cwd });
    expect([json.verdict, json.outcomes[0].stdout]).toEqual(['verified', 'seen\n']);
  });

  test("give a worker descriptors that do not wait for its parent's event loop", () => {
    const source = `const { Worker, isMainThread, workerData } = require('worker_threads');
      const flag = workerData ?? new Int32Array(new SharedArrayBuffer(4));
      if (isMainThread) { new Worker(__filename, { workerData: flag }); Atomics.wait(flag, 0, 0); console.log('main'); }
      else { require('fs').writeSync(1, 'worker '); Atomics.store(flag, 0, 1); Atomics.notify(flag, 0); }`;
    expect(outcomesOf(source)).toEqual(['worker main']);
  });

  test('include the standard streams', () => {
    const source = `const fs = require('fs');
      fs.writeFileSync('/dev/stdout', fs.readFileSync(0, 'utf8').toUpperCase());
      fs.createWriteStream('', { fd: 1 }).end('é');`;
    expect(runSource(source, { input: 'text' }, ['--stdin', 'input']).json.stdout).toBe('TEXTé');
  });

  test('blame every step, and an error, on the line of the call', () => {
    const source = `const { readFile } = require('fs/promises');
      const reading = readFile(__dirname);
      reading.catch((error) => setTimeout(() => { throw error; }));`;
    const engine = engineFor(join(folderWith({ 'main.cjs': source }), 'main.cjs'));
    const machine = runCalmly(engine);
    const effects = machine.trace().filter((step) => step.type === 'effect');
    expect(effects.map(({ request }) => engine.site(request.site).line)).toEqual([2, 2, 2, 2]);
    expect(machine.ending.failure.message).toContain('EISDIR');
    expect(engine.site(machine.ending.site).line).toBe(2);
  });
});

test('nothing that a run changes in a module reaches the next', () => {
  const source = `const [fs, os, stream, channels, http] = ['fs', 'os', 'stream', 'diagnostics_channel', 'http'].map(require);
    const owners = [fs, fs.promises, fs.Stats.prototype, fs.ReadStream.prototype, os, crypto, crypto.subtle, WebAssembly,
      http.Agent.prototype, require('zlib'), require('util'), require('node:test')];
    const stale = [owners.findIndex((owner) => owner.marked), channels.hasSubscribers('c'), stream.getDefaultHighWaterMark(true)];
    console.log(...stale, Date.now() > 0);
    for (const owner of owners) owner.marked = true;
    channels.subscribe('c', () => {});
    stream.setDefaultHighWaterMark(true, 1);
    for (let i = 0; i < 3; i++) fs.stat('.', () => {});
    require('node:test').mock.timers.enable();`;
  expect(outcomesOf(source)).toEqual(['-1 false 16 true']);
});

test('crypto draws on the seed', () => {
  const source = 'console.log(crypto.randomUUID(), require("crypto").randomBytes(8), require("crypto").randomInt(1e9))';
  const [first, again, other] = ['1', '1', '2'].map((seed) => runSource(source, {}, ['--seed', seed]).json.stdout);
  expect(again).toBe(first);
  expect(other).not.toBe(first);
});

test.each([
  ["require('http2').createServer()", 'http2.createServer'],
  ["new (class extends require('dgram').Socket {})('udp4')", 'dgram.Socket'],
  ["new (require('net').Socket)({ fd: 0 })", 'A socket on a descriptor'],
  ["require('dns').promises.resolveMx('localhost')", 'dns.resolveMx'],
  ["process.kill(1, 'SIGSTOP')", 'Sending SIGSTOP'],
  ["require('crypto').generateKeyPairSync('ed25519')", 'crypto.generateKeyPairSync'],
  ["crypto.subtle.generateKey('Ed25519', true, ['sign'])", 'crypto.subtle.generateKey'],
  ['new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true })', 'Shared WebAssembly memory'],
])('%s is refused with its name and line, and cannot be caught', (use, name) => {
  const { status, json } = runSource(`\ntry { ${use} } catch {}`);
  expect(status).toBe(2);
  expect(json.error.message).toContain(name);
  expect(json.error.message).toContain('main.cjs:2');
});
