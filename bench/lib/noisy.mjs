// A long, noisy program with one lost update, written out with each kind of hint.

/** Lines of harmless conflicts, each a site of its own as in a large program. */
const noise = (lines) => Array.from({ length: lines }, (_, line) => `  Atomics.add(stats, ${line}, 1);`).join('\n');

const DEPOSIT = 'const seen = Atomics.load(balance, 0);\n  Atomics.store(balance, 0, seen + 1);';
const between = (text) => DEPOSIT.replace('\n', `\n  ${text}\n`);

const VARIANTS = {
  none: {},
  assertion: { deposit: between('assert.ok(seen >= 0);') },
  interesting: { deposit: between('interesting();') },
  region: { deposit: `region('deposit', () => {\n  ${DEPOSIT}\n  });` },
  boring: { work: (name) => `boring(${name})` },
  watch: { start: "watch(balance, 'balance');" },
  holdUntil: {
    deposit: `region('deposit', () => {\n  ${between("if (early) holdUntil('deposit', { share: 0.5 });")}\n  });`,
  },
  breakpoint: { options: (file, line) => ({ breakpoints: [{ file, line }] }) },
  watchpoint: { options: () => ({ watchpoints: [{ subject: 'balance' }] }) },
};

export const HINTS = Object.keys(VARIANTS);

/** The program's text, and the options of a search of it. One worker deposits before its chores, and one after. */
export function noisyProgram(hint, file, lines = 1000) {
  const { deposit = DEPOSIT, work = (name) => `${name}()`, start = '', options = () => ({}) } = VARIANTS[hint];
  const text = `import assert from 'node:assert';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { boring, holdUntil, interesting, region, watch } from 'heddle';

const shared = (length) => new Int32Array(new SharedArrayBuffer(4 * length));
const { stats, balance, early } = workerData ?? { stats: shared(${lines}), balance: shared(1) };

function chores() {
${noise(lines)}
}

function deposit() {
  ${deposit}
}

if (isMainThread) {
  ${start}
  for (const early of [true, false]) new Worker(new URL(import.meta.url), { workerData: { stats, balance, early } });
  process.on('exit', () => {
    if (Atomics.load(balance, 0) !== 2) throw new Error('a deposit was lost');
  });
} else {
  if (early) deposit();
  ${work('chores')};
  if (!early) deposit();
}
`;
  const line = text.split('\n').findIndex((source) => source.includes('const seen')) + 1;
  return { text, options: options(file, line) };
}
