import { spawn, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HeddleError } from '../engine/protocol/error.ts';
import { FORMAT_VERSION, sha256 } from '../engine/replay/format.ts';
import { decodePackage, readPackage } from '../engine/replay/package-reader.ts';
import { encodePackage } from '../engine/replay/package-writer.ts';
import { openRun, recordRun } from '../engine/replay/record.ts';
import { CLI, folderWith, heddle, ROOT } from './heddle.ts';

const PROGRAM = {
  'main.mjs': `
    import assert from 'node:assert';
    import { once } from 'node:events';
    import { readFile } from 'node:fs/promises';
    import { Worker, isMainThread, workerData } from 'node:worker_threads';
    import { bump } from 'counter';
    if (isMainThread) {
      const cells = new Float64Array(new SharedArrayBuffer(8));
      const run = () => once(new Worker(new URL(import.meta.url), { workerData: cells }), 'exit');
      await Promise.all([run(), run()]);
      console.log(await readFile('data.txt', 'utf8'), process.env.WANTED, process.argv[2], Math.random());
      assert.equal(cells[0], 2);
    } else bump(workerData);`,
  'node_modules/counter/package.json': '{ "exports": "./bump.js" }',
  'node_modules/counter/bump.js': 'exports.bump = (cells) => { cells[0]++; };',
  'data.txt': 'é data',
  'unread.txt': 'private',
};

/** The package of PROGRAM's bug, after its folder has been deleted. */
function findBug() {
  const [folder, out] = [folderWith(PROGRAM), folderWith()];
  const env = { WANTED: 'yes', UNREAD: 'private' };
  const { json } = heddle(['explore', 'main.mjs', '--json', '--out', out, '--', 'argument'], { cwd: folder, env });
  rmSync(folder, { recursive: true });
  return { path: join(out, readdirSync(out)[0]), folder, out, bug: json.bugs[0] };
}

test('a package holds what was read and nothing else', () => {
  const { path, folder } = findBug();
  const { inputs } = readPackage(path);
  expect(Object.keys(inputs.files).sort()).toEqual(
    Object.keys(PROGRAM)
      .filter((name) => name !== 'unread.txt')
      .map((name) => join(folder, name))
      .sort(),
  );
  expect(inputs.variables).toEqual({ WANTED: 'yes' });
});

test('it replays to the same hash 100 times out of 100, under load and with its source deleted', () => {
  const { path } = findBug();
  const load = spawn(process.execPath, ['-e', 'for (const end = Date.now() + 100_000; Date.now() < end; );']);
  onTestFinished(() => void load.kill());
  const pkg = readPackage(path);
  const hashes = Array.from({ length: 100 }, () => {
    const { engine, machine } = openRun(pkg, pkg.runs[0]);
    engine.close();
    return recordRun('again', machine, engine).traceHash;
  });
  expect(hashes).toEqual(Array(100).fill(pkg.runs[0].traceHash));
  const { status, json } = heddle(['replay', path, '--json'], { env: { WANTED: 'no' } });
  expect([status, json.status, json.traceHash]).toEqual([1, 'failure', hashes[0]]);
  expect(json.stdout).toMatch(/^é data yes argument 0\.\d+\n$/);
}, 300_000);

test('the recorded trace is the one that a replay gives', () => {
  const pkg = readPackage(findBug().path);
  const { engine, machine } = openRun(pkg, pkg.runs[0]);
  engine.close();
  const plain = (steps) => JSON.parse(JSON.stringify(steps));
  expect(plain(pkg.runs[0].steps)).toEqual(plain(machine.trace()));
});

const FIXTURE = join(ROOT, 'test/fixtures/package-v1.heddle');

/** The fixture with its manifest or members changed, and every checksum made right again. */
function edited(change) {
  const members = unzipSync(readFileSync(FIXTURE));
  const manifest = JSON.parse(strFromU8(members['manifest.json']));
  change(manifest, members);
  const text = JSON.stringify(manifest, (_, value) =>
    members[value?.name] ? { ...value, sha256: sha256(members[value.name]) } : value,
  );
  return zipSync({ ...members, 'manifest.json': strToU8(text), 'manifest.sha256': strToU8(sha256(strToU8(text))) });
}

function replayBytes(bytes, ...flags) {
  const folder = folderWith({ 'a.heddle': bytes });
  return { ...heddle(['replay', 'a.heddle', '--json', ...flags], { cwd: folder }), folder };
}

test.each([
  ['package-v1-files.heddle', 1],
  ['package-v2.heddle', 1],
  ['package-v2-model-2.heddle', 2],
])('%s, whose program uses files, opens whole and replays with its hashes', (name, modelVersion) => {
  const path = join(ROOT, 'test/fixtures', name);
  const pkg = readPackage(path);
  expect(pkg.program.modelVersion).toBe(modelVersion);
  expect(decodePackage(encodePackage(pkg))).toEqual(pkg);
  const uses = pkg.runs[0].steps.map(({ request }) => `${request?.kind} ${request?.resource}`);
  expect(uses).toEqual(expect.arrayContaining(['call file', 'submit file']));
  for (const [at, { traceHash }] of pkg.runs.entries()) {
    expect(heddle(['replay', path, '--schedule', `${at + 1}`, '--json']).json.traceHash).toBe(traceHash);
  }
});

describe('format version 1', () => {
  test('opens whole and replays', () => {
    const pkg = readPackage(FIXTURE);
    expect(pkg.note).toBe('Two workers lose an update.');
    expect(pkg.runs.map((run) => [run.name, run.ending.status])).toEqual([
      ['failing', 'failure'],
      ['passing', 'ok'],
    ]);
    expect(decodePackage(encodePackage(pkg))).toEqual(pkg);
    expect(heddle(['replay', FIXTURE, '--json'])).toMatchObject({
      status: 1,
      json: { traceHash: pkg.runs[0].traceHash },
    });
    expect(heddle(['replay', FIXTURE, '--schedule', '2', '--json'])).toMatchObject({
      status: 0,
      json: { status: 'ok' },
    });
  });

  const withSource = (text) =>
    edited((manifest, members) => {
      members[manifest.inputs.files[manifest.program.file].name] = strToU8(text);
    });

  test('--show runs none of its code, and a replay that differs says where', () => {
    const other = withSource('console.log("another program")');
    expect(replayBytes(other, '--show')).toMatchObject({ status: 0, json: { status: 'failure' } });
    const { status, json } = replayBytes(other);
    expect([status, json.error.code]).toEqual([2, 'divergence']);
    expect(json.error.message).toContain('at step 1:');
  });

  function bomb() {
    const bytes = Buffer.from(zipSync({ 'manifest.json': new Uint8Array(2 ** 20) }, { level: 0 }));
    bytes.writeUInt32LE(2 ** 29, bytes.indexOf('PK\x01\x02') + 24);
    return bytes;
  }

  test.each([
    ['empty', () => '', 'damaged', 'not a zip file'],
    ['cut short', () => readFileSync(FIXTURE).subarray(0, 900), 'damaged', 'a.heddle is damaged'],
    ['some other zip', () => zipSync({ 'a.txt': strToU8('a') }), 'damaged', 'no manifest.json'],
    [
      'newer',
      () => edited((manifest) => Object.assign(manifest, { version: FORMAT_VERSION + 1 })),
      'too-new',
      'newer Heddle',
    ],
    [
      'of a newer model',
      () =>
        edited((manifest) =>
          Object.assign(manifest, { version: 2, program: { ...manifest.program, modelVersion: 99 } }),
        ),
      'too-new',
      'model version 99',
    ],
    ['without runs', () => edited((manifest) => Object.assign(manifest, { runs: [] })), 'damaged', 'bad value at runs'],
    ['escaping', () => edited((_, members) => Object.assign(members, { '../x': strToU8('x') })), 'damaged', 'outside'],
    ['a bomb', bomb, 'limit', 'too large'],
  ])('a package that is %s gets exit 2 and a plain message', (_, make, code, words) => {
    const { status, json, folder } = replayBytes(make());
    expect([status, json.error.code]).toEqual([2, code]);
    expect(json.error.message).toContain(words);
    expect(readdirSync(folder)).toEqual(['a.heddle']);
  });

  /** The package, or undefined for a clear refusal. Anything else is thrown. */
  function tryToRead(bytes) {
    try {
      return decodePackage(bytes);
    } catch (error) {
      if (error instanceof HeddleError && ['damaged', 'limit', 'too-new'].includes(error.code)) return undefined;
      throw error;
    }
  }

  test('random damage to the bytes is refused, or changes nothing', () => {
    const original = readFileSync(FIXTURE);
    const expected = JSON.stringify(decodePackage(original));
    const property = fc.property(
      fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(255)), { maxLength: 4 }),
      (changes) => {
        const bytes = Uint8Array.from(original);
        for (const [at, value] of changes) bytes[at] = value;
        const pkg = tryToRead(bytes);
        return pkg === undefined || JSON.stringify(pkg) === expected;
      },
    );
    fc.assert(property, { seed: 6, numRuns: 1000 });
  });

  test('any value anywhere in the manifest or a trace is refused or read, never a crash', () => {
    const replaceOne = (root, path, value) => {
      let [owner, key] = [{ root }, 'root'];
      for (const pick of path) {
        const keys = typeof owner[key] === 'object' ? Object.keys(owner[key] ?? {}) : [];
        if (keys.length > 0) [owner, key] = [owner[key], keys[pick % keys.length]];
      }
      owner[key] = value;
    };
    let refused = 0;
    const property = fc.property(
      fc.array(fc.nat(), { minLength: 1, maxLength: 6 }),
      fc.jsonValue(),
      fc.boolean(),
      (path, value, inTrace) => {
        const bytes = edited((manifest, members) => {
          if (!inTrace) return replaceOne(manifest, path, value);
          const lines = strFromU8(members['traces/0.jsonl'])
            .split('\n')
            .map((line) => JSON.parse(line));
          replaceOne(lines, path, value);
          members['traces/0.jsonl'] = strToU8(lines.map((line) => JSON.stringify(line)).join('\n'));
        });
        if (tryToRead(bytes) === undefined) refused++;
      },
    );
    fc.assert(property, { seed: 7, numRuns: 500 });
    expect(refused).toBeGreaterThan(350);
  });
});

test.skipIf(process.platform === 'win32')(
  'running out of room leaves no half-written package, and keeps the old one',
  () => {
    const cwd = folderWith({ 'main.mjs': 'console.log(1)', 'run.heddle': 'old' });
    // A limit on file size stops the write part of the way through, as a full disk does.
    const command = [process.execPath, CLI, 'run', 'main.mjs', '--save', 'run.heddle', '--json'];
    const { status, stdout } = spawnSync('sh', ['-c', 'ulimit -f 1; exec "$@"', 'sh', ...command], {
      cwd,
      encoding: 'utf8',
    });
    expect([status, JSON.parse(stdout).error.message]).toEqual([
      2,
      'Cannot write run.heddle: there is no room for a file that large',
    ]);
    expect(readdirSync(cwd).sort()).toEqual(['main.mjs', 'run.heddle']);
    expect(readFileSync(join(cwd, 'run.heddle'), 'utf8')).toBe('old');
  },
);
