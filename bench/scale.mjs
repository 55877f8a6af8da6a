// How time and memory grow: each figure at one size and at a far larger one.
import { figure, importSource, median, printTable, workload } from './lib/measure.mjs';

const { Engine, RealInputs, describeProgram, Machine, DEFAULT_RULES, CalmScheduler, runToEnd } = await importSource(
  'engine/hosts/engine.ts',
  'engine/hosts/inputs.ts',
  'engine/hosts/program.ts',
  'engine/machine/machine.ts',
  'engine/protocol/program.ts',
  'engine/schedule/calm.ts',
  'engine/schedule/scheduler.ts',
);

function heapMegabytes() {
  globalThis.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

function milliseconds(action) {
  const began = performance.now();
  action();
  return performance.now() - began;
}

/** Runs adders.mjs twice: once with every step a miss, and once from the trees. */
function measure(threads, turns, megabytes) {
  const args = [threads, turns, megabytes].map(String);
  const engine = new Engine(describeProgram({ file: workload('adders.mjs'), args }), new RealInputs(), {
    treeMegabytes: 1024,
  });
  const before = heapMegabytes();
  const machine = new Machine(engine.world, DEFAULT_RULES);
  const start = machine.snapshot();
  const run = () => {
    machine.restore(start);
    runToEnd(machine, new CalmScheduler());
  };
  const first = milliseconds(run);
  const heap = heapMegabytes() - before;
  const again = median([1, 2, 3].map(() => milliseconds(run)));
  if (machine.stdout !== `${threads * turns}\n`) throw new Error(`adders.mjs printed ${machine.stdout}`);
  const steps = machine.length;
  const snapshot = snapshotMicroseconds(machine, start);
  engine.close();
  return { steps, first, again, heap, snapshot };
}

/** Restoring a snapshot, making a step that writes shared memory, and taking another. */
function snapshotMicroseconds(machine, start) {
  machine.restore(start);
  const calm = new CalmScheduler();
  while (machine.pending('main.0')?.kind !== 'store') machine.step(calm.pick(machine));
  const beforeStore = machine.snapshot();
  const repeats = 200_000;
  const repeat = () => {
    for (let i = 0; i < repeats; i++) {
      machine.restore(beforeStore);
      machine.step('main.0');
      machine.snapshot();
    }
  };
  return (median([1, 2, 3].map(() => milliseconds(repeat))) * 1000) / repeats;
}

const LABELS = {
  steps: ['steps', ''],
  first: ['first run, all misses', ' ms'],
  again: ['run from the trees', ' ms'],
  heap: ['heap for trees and trace', ' MB'],
  snapshot: ['restore, write and snapshot', ' µs'],
};

function compare(title, small, large, keys) {
  const [a, b] = [measure(...small), measure(...large)];
  return keys.map((key) => {
    const [label, unit] = LABELS[key];
    return [title, label, figure(a[key]) + unit, figure(b[key]) + unit, `${figure(b[key] / a[key])}×`];
  });
}

measure(2, 5000, 1);
printTable(
  ['What grows', 'Measure', 'Small', 'Large', 'Ratio'],
  [
    ...compare('steps', [2, 16_667, 1], [2, 166_667, 1], ['steps', 'first', 'again', 'heap']),
    ...compare('threads, 10 to 100', [10, 100, 1], [100, 100, 1], ['steps', 'first', 'again', 'heap', 'snapshot']),
    ...compare('shared memory, 1 to 256 MB', [2, 100, 1], [2, 100, 256], ['first', 'snapshot']),
  ],
);
