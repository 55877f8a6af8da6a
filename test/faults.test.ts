import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, heddle, ROOT } from './heddle.ts';

const HEAD = `const assert = require('assert'), fs = require('fs'), net = require('net'), log = __dirname + '/log';\n`;

const fileWith = (source: string): string => join(folderWith({ 'main.cjs': HEAD + source }), 'main.cjs');

const explore = (file: string, ...flags: string[]) =>
  heddle(['explore', file, '--json', '--jobs', '1', '--simulations', '600', '--out', folderWith(), ...flags]).json;

const CARELESS = `fs.writeSync(fs.openSync(log, 'w'), 'whole');\nassert.equal(fs.readFileSync(log, 'utf8'), 'whole');`;

test('a short write is named in the report and the story, and kept in the package', () => {
  const file = fileWith(CARELESS);
  const [bug] = explore(file, '--faults', 'all').bugs;
  expect(bug.faults).toEqual([{ kind: 'short-writes', message: expect.any(String), file, line: 2 }]);
  expect(heddle(['replay', bug.package, '--story']).stdout).toContain('It needed a short write at main.cjs:2');
  writeFileSync(file, `${HEAD}\n${CARELESS}`);
  expect(heddle(['replay', bug.package, '--against', dirname(file), '--out', folderWith()]).status).toBe(1);
});

test("Node's own loops cope with short writes, and the proof says what it covered", () => {
  const file = fileWith(`fs.writeFileSync(log, 'ab');
    fs.promises.appendFile(log, 'cd').then(() => {
      const stream = fs.createWriteStream(log, { flags: 'a' });
      for (const part of ['é', 'fg']) stream.write(part);
      stream.end(() => {
        const fd = fs.openSync(log, 'a');
        for (let rest = 'hij'; rest !== ''; ) rest = rest.slice(fs.writeSync(fd, rest));
        console.log(fs.readFileSync(log, 'utf8'));
      });
    });`);
  const { verdict, scope, caveats, outcomes } = explore(file, '--faults', 'short-writes', '--max-faults', '2');
  expect([verdict, caveats, outcomes]).toEqual([
    'verified',
    [],
    [{ stdout: 'abcdéfghij\n', count: expect.any(Number) }],
  ]);
  expect(scope).toContain('at most 2 faults in a run (a short write');
});

test('dying of an injected error is no bug, and the loader meets none', () => {
  const file =
    fileWith(`try { fs.writeFileSync(log + '.js', 'exports.a = 1'); } catch (error) { console.log(error.code); throw error; }
    assert.doesNotThrow(() => require(log + '.js'));`);
  const { verdict, outcomes } = explore(file, '--faults', 'disk-errors');
  expect(verdict).toBe('verified');
  expect(outcomes.map(({ stdout }: { stdout: string }) => stdout).sort()).toEqual(['', 'EMFILE\n', 'ENOSPC\n']);
});

test('a bug that needs two faults is found only if a run may have two', () => {
  const file = fileWith(`const save = () => { try { fs.writeFileSync(log, 'x'); return true; } catch {} };
    assert.ok(save() || save());`);
  expect(explore(file, '--faults', 'disk-errors').verdict).toBe('verified');
  expect(explore(file, '--faults', 'disk-errors', '--max-faults', '2').bugs[0].faults).toHaveLength(2);
});

const exchange = (client: string): string =>
  fileWith(`const server = net.createServer((socket) => { server.close(); socket.on('error', () => {}).end('{"a":1}'); });
    server.listen(7000, '127.0.0.1', () => { const socket = net.connect(7000, '127.0.0.1'); ${client} });`);

test.each([
  ['splits', `socket.on('data', (data) => JSON.parse(data));`],
  [
    'resets',
    `let text = ''; socket.on('error', () => {}).on('data', (data) => { text += data; }).on('close', () => assert.ok(text));`,
  ],
])('a bug that needs one of the %s is found', (kind, client) => {
  expect(explore(exchange(client), '--faults', 'all').bugs[0].faults).toMatchObject([{ kind }]);
});

test('a partition gives an election two leaders', () => {
  const { bugs } = explore(join(ROOT, 'test/programs/faults/election.cjs'), '--faults', 'partitions');
  expect(bugs).toMatchObject([{ message: expect.stringContaining('two leaders'), faults: [{ kind: 'partitions' }] }]);
});

test('a partition heals with nothing lost', () => {
  const file = fileWith(`const { Worker, isMainThread } = require('worker_threads');
    if (isMainThread) {
      let text = '', late = '';
      setTimeout(() => { late = ' late'; }, 250).unref();
      const server = net.createServer((socket) => {
        socket.on('data', (data) => { text += data; }).on('end', () => { console.log(text + late); server.close(); });
      }).listen(7000, '127.0.0.1', () => new Worker(__filename));
    } else {
      const socket = net.connect(7000, '127.0.0.1', () => { socket.write('a'); socket.end('b'); });
    }`);
  const { bugs, outcomes } = explore(file, '--faults', 'partitions', '--simulations', '60');
  expect([bugs, outcomes.map(({ stdout }: { stdout: string }) => stdout).sort()]).toEqual([[], ['ab\n', 'ab late\n']]);
});

test('run draws its faults from the seed, and its package replays them', () => {
  const file = fileWith(`const fd = fs.openSync(log, 'w');
    for (let count = 0; count < 30; count++) console.log(fs.writeSync(fd, 'ab'));`);
  const saved = join(folderWith(), 'run.heddle');
  const run = heddle(['run', file, '--faults', 'short-writes', '--max-faults', '2', '--json', '--save', saved]).json;
  expect([run.stdout.match(/1/g), run.faults.length]).toEqual([['1', '1'], 2]);
  expect(heddle(['replay', saved, '--json']).json).toMatchObject({ traceHash: run.traceHash, faults: run.faults });
});

test('a wrong list of faults is a usage error', () => {
  expect(explore(fileWith(''), '--faults', 'fires').error.message).toContain('short-writes');
});

test('the election sample needs one partition, and its story follows the timeout to the second leader', () => {
  const sample = (name: string): string => join(ROOT, 'samples/faults', name);
  const [bug] = explore(sample('election.mjs'), '--faults', 'partitions').bugs;
  expect(bug.faults.map(({ kind }) => kind)).toEqual(['partitions']);
  const story = heddle(['replay', bug.package, '--story']).stdout.replace(/\s+/g, ' ');
  expect(story).toMatch(/the timer that main\.p\d set at election\.mjs:32 runs out.* sends '\{"backs".*"leads":true/);
  expect(explore(sample('election.fixed.mjs'), '--faults', 'partitions', '--simulations', '60').bugs).toEqual([]);
});
