import { expect, test } from 'vitest';
import { cell, forkJoin, type Script, scriptedWorld } from '../machine/scripted.ts';
import { DEFAULT_RULES } from '../protocol/program.ts';
import { Explorer } from './explorer.ts';
import type { Plan } from './plan.ts';

function explore(scripts: Record<string, Script>, plan: Partial<Plan>, simulations: number) {
  const whole = { rules: DEFAULT_RULES, strategy: 'auto', seed: 1, races: 'off', ...plan } as const;
  const explorer = new Explorer(scriptedWorld(scripts), { site: () => undefined }, whole);
  const { findings } = explorer;
  while (findings.simulations < simulations && findings.suspects.length === 0 && !explorer.exhausted)
    explorer.advance();
  return explorer.take();
}

const add = (index: number, site = 1) =>
  ({ kind: 'update', operator: 'add', value: 1, quiet: false, site, ...cell(index) }) as const;

/** One thread adds once and another nine times. Main prints where the single add fell. */
const LOPSIDED = forkJoin(
  [
    function* () {
      yield { kind: 'store', atomic: true, value: (yield add(0)) as number, site: 2, ...cell(1) };
    },
    function* () {
      for (let count = 0; count < 9; count++) yield add(0);
    },
  ],
  function* () {
    const text = String(yield { kind: 'load', atomic: true, site: 3, ...cell(1) });
    yield { kind: 'output', stream: 'stdout', text, origin: 'main' };
  },
);

/** The commonest outcome's count over the rarest's. */
function spread(strategy: Plan['strategy']): number {
  const counts = explore(LOPSIDED, { strategy }, 4000).outcomes.map(([, count]) => count);
  expect(counts).toHaveLength(10);
  return Math.max(...counts) / Math.min(...counts);
}

test('surw makes the orders of the accesses to a location about equally likely, which random does not', () => {
  expect(spread('surw')).toBeLessThan(2);
  expect(spread('random')).toBeGreaterThan(20);
});

/** After `steps` contended adds each, a checker fails if it looks just before the other thread's last add. */
function starvation(steps: number) {
  const worker = (isChecker: boolean): Script =>
    function* () {
      for (let count = 0; count < steps; count++) yield { ...add(0), quiet: true };
      if (!isChecker) for (let count = 0; count < 30; count++) yield { ...add(1, 2), quiet: true };
      else if ((yield { kind: 'load', atomic: true, site: 3, ...cell(1) }) === 29) yield { kind: 'exit', code: 1 };
    };
  return forkJoin([worker(false), worker(true)], function* () {});
}

test('pct holds one thread back for longer than random ever does', () => {
  const scripts = starvation(0);
  const failing = {
    ...scripts,
    *main(): ReturnType<Script> {
      const inner = scripts.main();
      for (let next = inner.next(); !next.done; ) {
        const answer = yield next.value;
        if (String(answer).includes('"code":1')) yield { kind: 'exit', code: 1 };
        next = inner.next(answer);
      }
    },
  };
  expect(explore(failing, { strategy: 'pct' }, 3000).suspects).toHaveLength(1);
  expect(explore(failing, { strategy: 'random' }, 3000).suspects).toHaveLength(0);
});

test('rounds pass a long harmless start once, and then search behind it', () => {
  const whole = explore(starvation(1600), {}, 1).steps;
  const { rounds, steps, simulations } = explore(starvation(1600), {}, 200);
  expect(Math.max(...rounds.map(({ start }) => start))).toBeGreaterThan(3200);
  expect(steps / simulations).toBeLessThan(whole / 2);
});
