// The deterministic modes on the machine. Every time here is modelled, in operations, with a processor for each thread.
import { figure, importSource, printTable, workload } from './lib/measure.mjs';
import { BUILDER_SETTINGS, withModes } from './lib/modes.mjs';

const heddle = await importSource(
  'engine/analysis/communication.ts',
  'engine/hosts/engine.ts',
  'engine/hosts/inputs.ts',
  'engine/hosts/program.ts',
  'engine/machine/machine.ts',
  'engine/modes/modelled/settings.ts',
  'engine/modes/modelled/unordered.ts',
  'engine/modes/modelled/run.ts',
  'engine/protocol/pacing.ts',
);
const { BUILDERS, MODES, POLICIES, communicationSet, nondeterminism } = heddle;

const KERNELS = ['product', 'stencil', 'relay', 'queue', 'histogram'];
const SETTINGS = { quantum: 1000, grain: 64, builder: 'syncsharing' };
const PAPER = ['6.5×', '37%', '21%', 'under 15%', ''];

const overhead = (ratio) => (ratio >= 3 ? `${figure(ratio)}×` : `${Math.round(100 * (ratio - 1))}%`);
const geometricMean = (values) => values.reduce((product, value) => product * value, 1) ** (1 / values.length);

function kernelRatios(kernel, threads) {
  return withModes(heddle, workload('modes/kernels.mjs'), [kernel, String(threads)], (run, unordered) => {
    const base = unordered();
    const runs = MODES.map((mode) => run({ ...SETTINGS, mode }));
    if (runs.some(({ stdout }) => stdout !== runs[0].stdout)) throw new Error(`The modes disagree on ${kernel}`);
    return runs.map(({ modelledTime }) => modelledTime / base);
  });
}

const rows = [4, 8, 16].flatMap((threads) => {
  const ratios = KERNELS.map((kernel) => kernelRatios(kernel, threads));
  const means = MODES.map((_, column) => geometricMean(ratios.map((row) => row[column])));
  return [...ratios, means].map((row, at) => [KERNELS[at] ?? '**geometric mean**', threads, ...row.map(overhead)]);
});
printTable(['Kernel', 'Threads', ...MODES], [...rows, ["The paper's means", 16, ...PAPER]]);

printTable(
  ['Policy', 'Time with the other four', 'With all five', 'Gain'],
  POLICIES.map((policy) =>
    withModes(heddle, workload('modes/policies.mjs'), [policy], (run) => {
      const without = run({ mode: 'turns', policies: POLICIES.filter((other) => other !== policy) }).modelledTime;
      const all = run({ mode: 'turns' }).modelledTime;
      return [policy, figure(without), figure(all), `${figure(without / all)}×`];
    }),
  ),
);

printTable(
  ['Policies', 'Blocks for each consumer'],
  withModes(heddle, workload('modes/policies.mjs'), ['wake-amap'], (run) =>
    [[], ['wake-amap']].map((policies) => [policies.join() || 'none', run({ mode: 'turns', policies }).stdout]),
  ),
);

printTable(
  ['Program for', ...BUILDERS, 'Gain over count'],
  BUILDERS.slice(1).map((own) =>
    withModes(heddle, workload('modes/builders.mjs'), [own], (run) => {
      const times = BUILDERS.map((builder) => run({ ...BUILDER_SETTINGS, builder }).modelledTime);
      return [own, ...times.map(figure), `${figure(times[0] / times[BUILDERS.indexOf(own)])}×`];
    }),
  ),
);

/** A run in which any enabled move may come next. */
function randomTrace(world, seed) {
  const machine = new heddle.Machine(world, heddle.MODE_RULES);
  for (let state = seed; machine.ending === undefined; ) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    machine.step(machine.moves[(state >>> 8) % machine.moves.length].actor);
  }
  return machine.trace();
}

const distance = (a, b) => figure(nondeterminism(communicationSet(a), communicationSet(b)));

printTable(
  ['ND between two runs of', 'random', ...MODES],
  [
    ['signature.mjs', '4', '200'],
    ['modes/kernels.mjs', 'queue', '4'],
    ['modes/kernels.mjs', 'histogram', '4'],
  ].map(([name, ...args]) => {
    // Each of the two has its own engine and hosts.
    const [first, second] = [1, 2].map((seed) =>
      withModes(heddle, workload(name), args, (run, _, world) => [
        randomTrace(world, seed),
        ...MODES.map((mode) => run({ mode, quantum: 100 }).machine.trace()),
      ]),
    );
    return [
      `${name.replace('modes/', '')} ${args.join(' ')}`,
      ...first.map((trace, at) => distance(trace, second[at])),
    ];
  }),
);
