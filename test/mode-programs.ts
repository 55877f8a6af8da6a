// Random threaded programs, for comparing live runs with the machine. What they print depends on all that they read.
import fc from 'fast-check';

/** Statements that touch only the thread's own data, or synchronise. `n` is a small number. */
const RACE_FREE = [
  'for (let i = 0; i < n * 40; i++) state = Math.imul(state, 31) + i | 0;',
  'for (let i = 0; i < n * 9; i++) { const at = id * 64 + i % 64; own[at] += i; if (own[at] & 1) own[at]++; else state += own[at]; }',
  'for (let i = 0; i < mine.length; i++) { if (i === n) continue; if (mine[i] > 5e4) break; mine[i] = mine[i] * 3 + table[mine[i] & 7]; }',
  'state += ((limit) => { let i = 0; while (i < 99) { if (mine[i & 63] > limit) return i; i += 2; } return -1; })(n);',
  'mine.fill(n, 0, n); state += mine.reduce((sum, value) => sum + value | 0, 0);',
  'state += Atomics.add(words, 40, n);',
  'while (Atomics.compareExchange(words, 41, 0, 1) !== 0); state += words[42]++; spin(n * 5); Atomics.store(words, 41, 0);',
  'mutex.withLock(() => { state += words[43] += n; spin(n * 9); });',
  'state += lock.withReadLock(() => words[44]); lock.withWriteLock(() => words[44]++);',
  'semaphore.withPermit(() => { state += Atomics.exchange(words, 45, id); });',
  'state += Atomics.wait(words, 46, 0, n % 3).length;',
  'if (n % 2) state += Atomics.notify(words, 46);',
  'parentPort.postMessage([id, state]);',
  'await new Promise((resolve) => setTimeout(resolve, n % 4)); state += Date.now() % 1000;',
  'await new Promise(setImmediate); state += Math.floor(Math.random() * 9);',
  'console.log(id, state);',
  'state += (await readFile(new URL(import.meta.url))).length + readFileSync(new URL(import.meta.url)).length;',
  '{ const made = new Int32Array(new SharedArrayBuffer(8)); made[0] = state; parentPort.postMessage(made); }',
  'state += Number(Atomics.add(big, 0, BigInt(n)));',
];

const RACY = [
  'for (let i = 0; i < n * 5; i++) { state = Math.imul(state, 31) + words[state & 15] | 0; words[state >>> 8 & 15] = state; }',
  'for (let i = 0; i < n * 7; i++) reals[i % 40] += reals[(i + n) % 40] * 0.5 + words[i % 16];',
  'for (let i = -2; i < 45; i++) state += reals[i] > 3 ? words[i] | 0 : (reals[i + 0.5] ?? 1);',
  'for (let i = 0; i < n * 3; i++) words[i & 15]++, bytes[i] = 300 - i;',
  'for (let i = 0; i < n * 20; i++) state += words[1] & 1;',
  'for (const value of words.subarray(0, n)) state += value;',
  'words.copyWithin(0, 3, 12); own.set(own.subarray(70, 70 + 4 * n), 3); state += own[n];',
  'view.setUint16(n, state); state += view.getInt32(n % 5, true);',
  'words[n % 16] = { valueOf: () => spin(n) + words[2] }; state += words["3"] + words["length"];',
  '[words[4], words[5]] = [words[5], state]; big[1] += 1n; state += Number(big[1]);',
];

function statements(from: readonly string[]): fc.Arbitrary<string> {
  const one = fc
    .tuple(fc.constantFrom(...from), fc.nat(20))
    .map(([code, n]) => `{ const n = ${n}; ${code} state |= 0; }`);
  return fc.array(one, { minLength: 6, maxLength: 16, size: 'max' }).map((list) => list.join('\n    '));
}

function programOf(bodies: readonly string[]): string {
  return `
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { Mutex, RwLock, Semaphore } from 'heddle/sync';

function spin(count) { let sum = 0; for (const _ of Array(count)) sum++; return sum; }

if (isMainThread) {
  const shared = (size) => new SharedArrayBuffer(size);
  const memory = shared(1024);
  const data = {
    words: new Int32Array(memory, 0, 64), reals: new Float64Array(memory, 264, 40), big: new BigInt64Array(memory, 640, 2),
    own: new Int32Array(shared(1024)), mutex: new Mutex(), lock: new RwLock(), semaphore: new Semaphore(2),
  };
  const exits = [];
  for (let id = 0; id < ${bodies.length}; id++) {
    const worker = new Worker(new URL(import.meta.url), { workerData: { ...data, id } });
    worker.on('message', (message) => console.log(...message));
    exits.push(once(worker, 'exit'));
  }
  await Promise.all(exits);
  console.log(data.words.join(), data.reals.join(), data.own.join(), performance.now() | 0);
} else {
  const { words, reals, big, own, id } = workerData;
  const [mutex, lock, semaphore] = [Mutex.from(workerData.mutex), RwLock.from(workerData.lock), Semaphore.from(workerData.semaphore)];
  const [bytes, view] = [new Uint8ClampedArray(words.buffer, 0, 64), new DataView(words.buffer)];
  const mine = own.subarray(id * 64, id * 64 + 64);
  const table = new Int32Array([3, 1, 4, 1, 5, 9, 2, 6]);
  const bodies = [${bodies.map((body) => `async () => {\n    let state = id;\n    ${body}\n    return state;\n  }`)}];
  parentPort.postMessage(['end', id, await bodies[id]()]);
}
`;
}

const programs = (from: readonly string[]): fc.Arbitrary<string> =>
  fc.array(statements(from), { minLength: 2, maxLength: 3 }).map(programOf);

export const raceFreePrograms: fc.Arbitrary<string> = programs(RACE_FREE);
export const racyPrograms: fc.Arbitrary<string> = programs([...RACE_FREE, ...RACY, ...RACY]);

const { statement: loopStatement } = fc.letrec<{ value: string; key: string; statement: string }>((tie) => {
  const element = fc
    .tuple(fc.constantFrom('ints', 'reals', 'local'), tie('key'))
    .map(([view, key]) => `${view}[${key}]`);
  const target = fc.oneof(element, fc.constantFrom('x', 'y'));
  const nested = { maxDepth: 3 };
  return {
    key: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom('i', 'at', 'i + 1', 'i - 2', 'i / 2', 'x & 7', 'y', '3'),
      tie('value'),
    ),
    value: fc.oneof(
      nested,
      fc.constantFrom('i', 'x', 'y', '2', '0.5', 'ints.length', 'true'),
      element,
      fc
        .tuple(tie('value'), fc.constantFrom('+', '-', '*', '&', '<', '&&', '||', '??', ','), tie('value'))
        .map((parts) => `(${parts.join(' ')})`),
      fc.tuple(tie('value'), tie('value'), tie('value')).map(([test, yes, no]) => `(${test} ? ${yes} : ${no})`),
      fc.tuple(tie('value'), tie('value')).map((operands) => `Math.imul(${operands})`),
      target.map((place) => `(${place}++)`),
    ),
    statement: fc.oneof(
      nested,
      fc.tuple(target, fc.constantFrom('=', '+=', '^='), tie('value')).map((parts) => `${parts.join(' ')};`),
      fc
        .tuple(tie('value'), tie('statement'), tie('statement'))
        .map(([test, yes, no]) => `if (${test}) { ${yes} } else { ${no} }`),
      fc
        .tuple(fc.nat(40), fc.constantFrom('break', 'continue', 'return [x, y]'))
        .map(([at, jump]) => `if (i === ${at}) ${jump};`),
    ),
  };
});

/** One thread that runs random loops of arithmetic, most of which get a fast copy, on shared and private views. */
export const loopPrograms: fc.Arbitrary<string> = fc
  .array(fc.array(loopStatement, { minLength: 1, maxLength: 3 }), { minLength: 80, maxLength: 80 })
  .map(
    (bodies) => `
const memory = new SharedArrayBuffer(512);
const [ints, reals, local] = [new Int32Array(memory, 8, 24), new Float64Array(memory, 256), new Int16Array(32)];
new MessageChannel().port1.postMessage(memory);
const loops = [${bodies.map((body) => `(x, y) => { for (let i = 0; i < 30; i++) { const at = 29 - i; ${body.join(' ')} } return [x, y]; }\n`)}];
for (const loop of loops) {
  for (let i = 0; i < 32; i++) ints[i] = reals[i] = local[i] = (i * 5) % 9;
  console.log(loop(1, 2), [...ints, ...reals, ...local].join());
}`,
  );
