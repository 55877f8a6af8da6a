import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { Barrier, Condition, Mutex, RwLock, Semaphore } from '../engine/api/sync.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import { search } from '../engine/search/search.ts';
import { folderWith, heddle, node, ROOT } from './heddle.ts';

/** A program whose workers each run one body, with the objects in scope. The main thread then prints `result`. */
function program(objects: Record<string, string>, bodies: string[], result = 'data.join()', library = 'heddle/sync') {
  const names = Object.keys(objects);
  const made = names.map((name) => `${name}: new sync.${objects[name]}`);
  const received = names.map((name) => `const ${name} = sync[workerData.${name}.type].from(workerData.${name});`);
  return `
    import assert from 'node:assert';
    import { once } from 'node:events';
    import { isMainThread, Worker, workerData } from 'node:worker_threads';
    import * as sync from '${library}';
    if (isMainThread) {
      const data = new Int32Array(new SharedArrayBuffer(8));
      const shared = { data, ${made} };
      const start = (id) => once(new Worker(new URL(import.meta.url), { workerData: { ...shared, id } }), 'exit');
      await Promise.all([${bodies.map((_, id) => `start(${id})`)}]);
      console.log(${result});
    } else {
      const { data } = workerData;
      ${received.join('\n')}
      [${bodies.map((body) => `() => { ${body} }`)}][workerData.id]();
    }`;
}

/** Every output that the program can have. A data race counts as a bug, and timeouts may fire at any point. */
async function verify(source: string, events: 'fixed' | 'explore' = 'fixed') {
  const described = describeProgram({ file: 'main.mjs', cwd: folderWith({ 'main.mjs': source }) });
  const options = { strategy: 'exhaustive', races: 'error', seconds: 600, jobs: 1, rules: { events } } as const;
  const { report } = await search({ program: described, ...options });
  const outcomes = report.outcomes.map(({ stdout }) => stdout.trim()).sort();
  return report.verdict === 'verified' ? outcomes : (report.bugs[0]?.kind ?? report.verdict);
}

const MUTEX = { mutex: 'Mutex("m")' };
const MONITOR = { ...MUTEX, condition: 'Condition("c")' };
const BUMP = 'mutex.withLock(() => data[0]++);';
const CONSUME = 'mutex.withLock(() => { condition.waitUntil(mutex, () => data[0] > 0); data[0]--; data[1]++; });';

describe('under every schedule', { timeout: 660_000 }, () => {
  test('a Mutex excludes, and wakes every waiter in turn', async () => {
    expect(await verify(program(MUTEX, [BUMP, BUMP, BUMP]))).toEqual(['3,0']);
  });

  test('the same check fails without the lock', async () => {
    expect(await verify(program(MUTEX, [BUMP, 'data[0]++']))).toBe('race');
  });

  test('a Mutex waiter that times out strands nobody', async () => {
    const timed = 'if (mutex.lock(5)) { data[0]++; mutex.unlock(); }';
    const main = program(MUTEX, [BUMP, timed]).replace('await Promise.all([', 'const all = Promise.all([');
    const third = main.replace('console.log(', 'shared.mutex.withLock(() => data[0]++); await all; console.log(');
    expect(await verify(third, 'explore')).toEqual(['2,0', '3,0']);
  });

  test('a Condition loses no notifyOne', async () => {
    const produce = `${BUMP} condition.notifyOne();`;
    expect(await verify(program(MONITOR, [produce + produce, CONSUME + CONSUME]))).toEqual(['0,2']);
  });

  test('notifyAll wakes both waiters, where one notifyOne can leave one asleep', async () => {
    const produce = (how: string) => `mutex.withLock(() => { data[0] = 2; }); condition.${how}();`;
    expect(await verify(program(MONITOR, [produce('notifyAll'), CONSUME, CONSUME]))).toEqual(['0,2']);
    expect(await verify(program(MONITOR, [produce('notifyOne'), CONSUME, CONSUME]))).toBe('deadlock');
  });

  test('a Condition that times out gives the mutex back', async () => {
    const waiter = 'mutex.withLock(() => { data[1] = Number(condition.waitUntil(mutex, () => data[0] > 0, 5)); });';
    expect(await verify(program(MONITOR, [`${BUMP} condition.notifyOne();`, waiter]), 'explore')).toEqual([
      '1,0',
      '1,1',
    ]);
  });

  const LOCK = { lock: 'RwLock("rw")' };
  const WRITE = 'lock.withWriteLock(() => { data[0]++; data[1]++; });';
  const READ = 'lock.withReadLock(() => assert.equal(data[0], data[1]));';

  test('an RwLock keeps a writer from readers and from another writer', async () => {
    expect(await verify(program(LOCK, [WRITE, READ + WRITE]))).toEqual(['2,2']);
    expect(await verify(program(LOCK, [WRITE, READ, READ]))).toEqual(['1,1']);
  });

  test('readers hold an RwLock together', async () => {
    const meet = 'lock.withReadLock(() => barrier.wait());';
    expect(await verify(program({ ...LOCK, barrier: 'Barrier(2)' }, [meet, meet]))).toEqual(['0,0']);
  });

  test('a writer that times out lets in the reader that it held up', async () => {
    const source = program(LOCK, ['assert.ok(!lock.writeLock(5));', READ]).replace(
      'const start',
      'shared.lock.readLock(); const start',
    );
    expect(await verify(source, 'explore')).toEqual(['0,0']);
  });

  test('a Semaphore admits as many as it has permits', async () => {
    const enter =
      'semaphore.withPermit(() => { if (Atomics.add(data, 0, 1) === 1) Atomics.store(data, 1, 1); Atomics.sub(data, 0, 1); });';
    expect(await verify(program({ semaphore: 'Semaphore(1)' }, [enter, enter]))).toEqual(['0,0']);
    expect(await verify(program({ semaphore: 'Semaphore(2)' }, [enter, enter]))).toEqual(['0,0', '0,1']);
  });

  test('a Semaphore hands each permit to one waiter, timed or not', async () => {
    const take = 'semaphore.acquire();';
    expect(await verify(program({ semaphore: 'Semaphore()' }, ['semaphore.release(2);', take, take]))).toEqual(['0,0']);
    const timed = program(
      { semaphore: 'Semaphore()' },
      ['semaphore.release();', 'data[0] = Number(semaphore.acquire(5));'],
      'data[0], shared.semaphore.tryAcquire()',
    );
    expect(await verify(timed, 'explore')).toEqual(['0 true', '1 false']);
  });

  test('a Barrier separates rounds, and has one last thread in each', async () => {
    const pass = "if (barrier.wait() === 'last') Atomics.add(data, 1, 1);";
    const bodies = [`data[0] = 1; ${pass} ${pass} assert.equal(data[0], 2);`, `${pass} data[0]++; ${pass}`];
    expect(await verify(program({ barrier: 'Barrier(2)' }, bodies))).toEqual(['2,2']);
    expect(await verify(program({ barrier: 'Barrier(3)' }, [pass, pass, pass]))).toEqual(['0,1']);
  });

  test('a Barrier lets both through or neither', async () => {
    const pass = "if (barrier.wait(5) !== 'timed-out') Atomics.add(data, 0, 1);";
    expect(await verify(program({ barrier: 'Barrier(2)' }, [pass, pass]), 'explore')).toEqual(['0,0', '2,0']);
  });
});

test.each([[[]], [['--live', '--mode', 'turns']]])('a deadlock names the locks and their owners %j', (flags) => {
  const objects = { a: 'Mutex("accounts")', b: 'RwLock("ledger")', barrier: 'Barrier(2)' };
  const source = program(objects, [
    'a.lock(); barrier.wait(); b.readLock();',
    'b.writeLock(); barrier.wait(); a.lock();',
  ]);
  const { status, stderr } = heddle(['run', 'main.mjs', ...flags], { cwd: folderWith({ 'main.mjs': source }) });
  const text = stderr.replace(/\s+/g, ' ');
  expect(status).toBe(1);
  expect(text).toContain('waits for RwLock "ledger", held by main.1');
  expect(text).toContain('waits for Mutex "accounts", held by main.0');
});

describe('on plain Node', () => {
  test('all five keep real threads in order', () => {
    const objects = { ...MONITOR, lock: 'RwLock()', semaphore: 'Semaphore(1)', barrier: 'Barrier(3)' };
    const body = `
      for (const guard of [(f) => mutex.withLock(f), (f) => lock.withWriteLock(f), (f) => semaphore.withPermit(f)]) {
        barrier.wait();
        for (let i = 0; i < 20000; i++) guard(() => data[0]++);
      }
      for (let i = 0; i < 100; i++) mutex.withLock(() => {
        condition.waitUntil(mutex, () => data[1] % 3 === workerData.id);
        data[1]++;
        condition.notifyAll();
      });`;
    const library = pathToFileURL(join(ROOT, 'dist/api/sync.js')).href;
    const cwd = folderWith({ 'main.mjs': program(objects, [body, body, body], undefined, library) });
    expect(node(['main.mjs'], { cwd })).toMatchObject({ status: 0, stdout: '180000,300\n' });
  });

  test('timeouts pass', () => {
    const [mutex, lock] = [new Mutex(), new RwLock()];
    expect([mutex.tryLock(), mutex.tryLock(), mutex.lock(2)]).toEqual([true, false, false]);
    expect([new Condition().wait(mutex, 2), mutex.tryLock()]).toEqual([false, false]);
    expect([lock.tryReadLock(), lock.writeLock(2), lock.readLock(2)]).toEqual([true, false, true]);
    expect([new Semaphore().acquire(2), new Barrier(2).wait(2), new Barrier(1).wait()]).toEqual([
      false,
      'timed-out',
      'last',
    ]);
  });

  test('objects can share a buffer, and survive a clone', () => {
    const buffer = new SharedArrayBuffer(2 * Mutex.BYTES);
    const [first, second] = [0, Mutex.BYTES].map((byteOffset) => new Mutex({ buffer, byteOffset }));
    second.lock();
    expect([first, second].map((mutex) => Mutex.from(structuredClone(mutex)).tryLock())).toEqual([true, false]);
  });

  test.each<[() => unknown, RegExp]>([
    [() => new Mutex('m').unlock(), /Mutex "m" is not locked/],
    [() => new RwLock().readUnlock(), /not locked for reading/],
    [() => new RwLock().writeUnlock(), /not locked for writing/],
    [() => new Condition().wait(new Mutex()), /not locked/],
    [() => new Mutex().lock(-1), /timeout/],
    [() => new Mutex(structuredClone(new Mutex())), /Mutex\.from/],
    [() => Mutex.from(new Condition()), /takes a Mutex/],
    [() => new Semaphore(1.5), /permits/],
    [() => new Barrier(0), /parties/],
  ])('misuse is an error: %s', (action, message) => {
    expect(action).toThrow(message);
  });
});
