// How the analyses grow with the length of a run and with its threads.
import { figure, importSource, printTable } from './lib/measure.mjs';

const heddle = await importSource(
  'engine/analysis/communication.ts',
  'engine/analysis/races.ts',
  'engine/analysis/windows.ts',
);

/** Threads that take turns to read and write a few cells, half of them atomically: every step communicates. */
function traceOf(length, threads) {
  const names = Array.from({ length: threads }, (_, slot) => `main.${slot}`);
  const blank = { type: 'request', chosen: true, answer: 0, cause: -1, time: 0, reads: [], writes: [], watched: [] };
  return Array.from({ length }, (_, index) => {
    const thread = names[(index >> 1) % threads];
    const writes = index % 2 === 1;
    const place = (index >> 1) % 7;
    const cell = { buffer: 'main#0', offset: 4 * place, atomic: place % 2 === 0 };
    const request = { kind: writes ? 'store' : 'load', type: 'i32', site: 1 + 2 * place + Number(writes), ...cell };
    const access = { length: 4, reads: !writes, writes, before: 0, after: 0, ...cell };
    return { index, actor: thread, thread, request, access, event: undefined, global: false, ...blank };
  });
}

const ANALYSES = {
  'Communication set': (steps) => heddle.communicationSet(steps),
  Races: (steps) => heddle.racesOf(steps),
  'One window': (steps) => heddle.windowOf(steps, steps.length / 2),
};

const SIZES = [
  [100_000, 10],
  [1_000_000, 10],
  [100_000, 100],
];

for (const analyse of Object.values(ANALYSES)) analyse(traceOf(20_000, 10));
const times = SIZES.map(([length, threads]) => {
  const steps = traceOf(length, threads);
  return Object.values(ANALYSES).map((analyse) => {
    const began = performance.now();
    // A copy, so that each analysis pays for laying the trace out.
    analyse(steps.slice());
    return performance.now() - began;
  });
});
printTable(
  ['Analysis', '100,000 steps, 10 threads (ms)', 'Ten times the steps', 'Ten times the threads'],
  Object.keys(ANALYSES).map((name, at) => {
    const [base, longer, wider] = times.map((row) => row[at]);
    return [name, figure(base), `${figure(longer / base)}×`, `${figure(wider / base)}×`];
  }),
);
