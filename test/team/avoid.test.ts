import { appendFileSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../engine/hosts/engine.ts';
import { RealInputs } from '../../engine/hosts/inputs.ts';
import { describeProgram } from '../../engine/hosts/program.ts';
import { Machine } from '../../engine/machine/machine.ts';
import { runMode } from '../../engine/modes/modelled/run.ts';
import { MODE_RULES, type ModeOptions, modeSettings } from '../../engine/modes/modelled/settings.ts';
import { PACED, withPacing } from '../../engine/protocol/pacing.ts';
import { readPackage } from '../../engine/replay/package-reader.ts';
import { search } from '../../engine/search/search.ts';
import { knownBugs } from '../../engine/team/avoid/known.ts';
import { readLibrary } from '../../engine/team/avoid/library/file.ts';
import { signatureOf } from '../../engine/team/avoid/signature/signature.ts';
import { runAvoiding } from '../../engine/team/avoid/steer.ts';
import { steeringsIn } from '../../engine/team/avoid/steerings.ts';
import { folderWith, heddle, ROOT } from '../heddle.ts';
import { programText, startHeddle } from './processes.ts';

const COUNTER = programText('counter.mjs');
const TRANSFERS = programText('transfers.mjs');

const WITH_MUTEXES = `
  import { once } from 'node:events';
  import { isMainThread, Worker, workerData } from 'node:worker_threads';
  import { Mutex } from 'heddle/sync';
  if (isMainThread) {
    const locks = [new Mutex(), new Mutex()];
    const start = (locks) => once(new Worker(new URL(import.meta.url), { workerData: locks, argv: process.argv.slice(2) }), 'exit');
    await Promise.all([start(locks), start(locks.toReversed())]);
  } else {
    const [first, second] = workerData.map((handle) => Mutex.from(handle));
    for (let round = 0; round < Number(process.argv[2]); round++) {
      first.lock();
      second.withLock(() => {});
      first.unlock();
    }
  }`;

const TORN = `
  import assert from 'node:assert';
  import { isMainThread, Worker, workerData } from 'node:worker_threads';
  if (isMainThread) {
    const record = new Int32Array(new SharedArrayBuffer(16));
    const rounds = Number(process.argv[2]);
    for (const writes of [true, false]) new Worker(new URL(import.meta.url), { workerData: { record, writes, rounds } });
  } else {
    const { record, writes, rounds } = workerData;
    for (let round = 1; round <= rounds; round++) {
      if (writes) record.fill(round);
      else assert.equal(new Set(record.slice()).size, 1);
    }
  }`;

/** It fails unless the second worker's message comes first, which is not the order that a mode takes. */
const ARRIVALS = `
  import assert from 'node:assert';
  import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
  if (isMainThread) {
    const seen = [];
    for (const name of ['a', 'b']) new Worker(new URL(import.meta.url), { workerData: name }).on('message', (got) => seen.push(got));
    process.on('exit', () => assert.equal(seen.join(''), 'ba'));
  } else parentPort.postMessage(workerData);`;

const STOPPED = `
  import assert from 'node:assert';
  import { once } from 'node:events';
  import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
  if (isMainThread) {
    const lock = new Int32Array(new SharedArrayBuffer(4));
    const worker = new Worker(new URL(import.meta.url), { workerData: lock });
    await once(worker, 'message');
    await worker.terminate();
    assert.equal(Atomics.load(lock, 0), 0);
  } else {
    Atomics.store(workerData, 0, 1);
    parentPort.postMessage('saved');
    Atomics.wait(workerData, 0, 1, 5);
    Atomics.store(workerData, 0, 0);
  }`;

/** Finds the program's bug with small arguments, and runs it with large ones under the signature. */
async function steering(text: string, small: string[], large: string[]) {
  const file = join(folderWith({ 'main.mjs': text }), 'main.mjs');
  const { bugs } = await search({ program: describeProgram({ file, args: small }), jobs: 1, simulations: 20_000 });
  const known = knownBugs({ programs: [signatureOf(bugs[0].pkg, 'it')] }, file);
  const engine = new Engine(withPacing(describeProgram({ file, args: large }), PACED), new RealInputs());
  onTestFinished(() => engine.close());
  return (options: ModeOptions) => {
    const plain = new Machine(engine.world, MODE_RULES);
    runMode(plain, modeSettings(options));
    return { plain, ...runAvoiding(engine, MODE_RULES, 0, modeSettings(options), known) };
  };
}

describe('a run on the machine with signatures', () => {
  test.each([
    ['a lost update in a loop', COUNTER, ['2'], ['100'], 'failure', '200\n'],
    ['a lock-order deadlock', TRANSFERS, ['2', '1'], ['2', '30'], 'deadlock', '30 -30\n'],
    ['a ring of three locks', TRANSFERS, ['3', '1'], ['3', '30'], 'deadlock', '60 -30 -30\n'],
    ['a torn copy', TORN, ['2'], ['40'], 'failure', ''],
    ['a deadlock of two mutexes', WITH_MUTEXES, ['1'], ['30'], 'deadlock', ''],
  ])('passes under every quantum, by holds alone, for %s', async (_, text, small, large, status, stdout) => {
    const run = await steering(text, small, large);
    const failing = new Set();
    for (const mode of ['serial', 'shtab', 'tm']) {
      for (const quantum of [1, 2, 3, 5, 7, 11, 17, 50, 100_000]) {
        const { plain, machine, avoidance } = run({ mode, quantum });
        expect([machine.ending?.status, machine.stdout]).toEqual(['ok', stdout]);
        if (plain.ending?.status === status) failing.add(quantum);
        if (plain.ending?.status === status)
          expect(avoidance.message).toMatch(/^Steered[^,.]*held a thread back [\d,\w ]* for \w+$/);
        else expect([avoidance.result, machine.schedule()]).toEqual(['not-needed', plain.schedule()]);
      }
    }
    expect(failing.size).toBeGreaterThanOrEqual(3);
    expect(failing).not.toContain(100_000);
  });

  test('leaves its mode for an order of events', async () => {
    const { plain, machine, avoidance } = (await steering(ARRIVALS, [], []))({});
    expect([plain.ending?.status, machine.ending?.status]).toEqual(['failure', 'ok']);
    expect(avoidance.steered[0].text).toContain('main/message main.0:worker was held back');
  });

  test('keeps a worker from being stopped while it holds a lock', async () => {
    const { plain, machine, avoidance } = (await steering(STOPPED, ['2'], ['2']))({ quantum: 1 });
    expect([plain.ending?.status, machine.ending?.status]).toEqual(['failure', 'ok']);
    expect(avoidance.steered.map(({ text }) => text).join()).toContain('main.0/kill was held back');
  });

  test('says so when the bug cannot be avoided, or is another', async () => {
    const forced = COUNTER.replace('total[0] = seen + 1;', 'if (rounds === 1) meet(); total[0] = seen + 1;')
      .replace('SharedArrayBuffer(4)', 'SharedArrayBuffer(8)')
      .concat(
        'function meet() { const { total } = workerData; if (Atomics.add(total, 1, 1) === 0) Atomics.wait(total, 1, 1); else Atomics.notify(total, 1); }',
      );
    const { machine, avoidance } = (await steering(forced, ['2'], ['1']))({});
    expect([machine.ending?.status, avoidance.result]).toEqual(['failure', 'impossible']);
    expect(avoidance.message).toContain('what it waited for never came');
    const other = await steering(`${COUNTER}\nif (process.argv[2] === '0') throw new Error('other');`, ['2'], ['0']);
    expect(other({}).avoidance.result).toBe('other-bug');
  });
});

describe('heddle bugs and run --avoid', () => {
  function withLibrary(text: string, args: string[]) {
    const found = folderWith({ 'main.mjs': text });
    const path = heddle(['explore', 'main.mjs', '--jobs', '1', '--json', '--', ...args], { cwd: found }).json.bugs[0]
      .package;
    // The library is used in another folder, on a checkout with other line endings.
    const cwd = folderWith({ 'app/main.mjs': text.replaceAll('\n', '\r\n') });
    cpSync(join(found, path), join(cwd, 'bug.heddle'));
    const bugs = (...more: string[]) => heddle(['bugs', ...more, '--library', 'bugs.json', '--json'], { cwd });
    const [id] = bugs('add', 'bug.heddle').json.added;
    return { cwd, bugs, id };
  }

  test.each([
    ['a lost update', COUNTER, ['2'], ['300'], 'failure', '600\n'],
    ['a deadlock', TRANSFERS, ['2', '1'], ['2', '30'], 'deadlock', '30 -30\n'],
  ])('steer a live run round %s, just as on the machine', (_, text, small, large, status, stdout) => {
    const { cwd, id } = withLibrary(text, small);
    const run = (...flags: string[]) =>
      heddle(['run', 'app/main.mjs', '--json', ...flags, '--', ...large], { cwd }).json;
    const avoid = ['--avoid', 'bugs.json'];
    for (const flags of [
      ['--quantum', '5'],
      ['--quantum', '11'],
      ['--quantum', '7', '--mode', 'shtab'],
    ]) {
      expect(run('--live', ...flags).status).toBe(status);
      expect(run('--live', ...flags, ...avoid)).toMatchObject({
        status: 'ok',
        stdout,
        stats: { avoidance: { result: 'avoided' } },
      });
    }
    expect(run('--live', ...avoid).traceHash).toBe(run('--live').traceHash);

    const onMachine = run('--quantum', '5', ...avoid, '--save', 'machine.heddle');
    run('--live', '--quantum', '5', ...avoid, '--save', 'live.heddle');
    expect(heddle(['replay', 'live.heddle', '--json'], { cwd }).json).toMatchObject({
      stdout,
      traceHash: onMachine.traceHash,
    });
    const [fromMachine, fromLive] = ['machine', 'live'].map((name) =>
      steeringsIn(readPackage(join(cwd, `${name}.heddle`)).runs[0]),
    );
    expect(fromMachine[0].signature).toBe(id);
    expect(fromLive).toEqual(fromMachine);
  });

  test('keep a library, notice a changed program, and leave a damaged library alone', async () => {
    const { cwd, bugs, id } = withLibrary(COUNTER, ['2']);
    const library = join(cwd, 'bugs.json');
    expect(bugs('add', 'bug.heddle').json).toMatchObject({ added: [], known: [id] });
    expect(bugs('list').json.signatures).toMatchObject([{ id, kind: 'failure', entry: 'main.mjs', line: 11 }]);
    appendFileSync(join(cwd, 'app', 'main.mjs'), '// changed');
    expect(heddle(['run', 'app/main.mjs', '--avoid', 'bugs.json'], { cwd }).stderr).toContain(
      'main.mjs is not as it was',
    );
    expect(bugs('remove', id, 'ffff0').json.error.code).toBe('not-found');
    expect(bugs('remove', id.slice(0, 5)).json.removed).toEqual([id]);
    expect(readLibrary(library).programs).toEqual([]);

    const damaged = readFileSync(join(ROOT, 'test', 'fixtures', 'bugs-v1.json')).subarray(0, 900);
    writeFileSync(library, damaged);
    const results = [
      bugs('add', 'bug.heddle'),
      heddle(['run', 'app/main.mjs', '--avoid', 'bugs.json', '--json'], { cwd }),
    ];
    for (const { status, json } of results) expect([status, json.error.code]).toEqual([2, 'damaged']);
    expect(readFileSync(library)).toEqual(damaged);
    expect(readdirSync(cwd).sort()).toEqual(['app', 'bug.heddle', 'bugs.json']);
  });

  test('lose nothing when several change one library at once', async () => {
    const cwd = folderWith({ 'bugs.json': readFileSync(join(ROOT, 'test', 'fixtures', 'bugs-v1.json')) });
    const ids = readLibrary(join(cwd, 'bugs.json')).programs.map(({ signatures }) => signatures[0].id);
    const commands = ids.map((id) => startHeddle(['bugs', 'remove', id, '--library', 'bugs.json'], cwd));
    expect(await Promise.all(commands.map(({ ended }) => ended))).toEqual([0, 0, 0]);
    expect(readLibrary(join(cwd, 'bugs.json')).programs).toEqual([]);
  });
});
