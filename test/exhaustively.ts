import { ExhaustiveStrategy } from '../engine/explore/exhaustive/exhaustive.ts';
import { Frontier } from '../engine/explore/exhaustive/subtree.ts';
import type { Rng } from '../engine/explore/rng.ts';
import { Simulator } from '../engine/explore/simulation/simulator.ts';
import { Machine, type World } from '../engine/machine/machine.ts';
import type { Rules } from '../engine/protocol/program.ts';

/** Explores `world`. With `cuts`, the work is handed back at random moments, and goes through JSON to two explorers. */
export function explore(world: World, rules: Rules, visit: (machine: Machine) => void, cuts?: Rng, Kind = Machine) {
  const jobs = [0, 1].map(() => {
    const machine = new Kind(world, rules);
    const plan = { rules, strategy: 'exhaustive', seed: 0, races: 'off' } as const;
    const simulator = new Simulator(machine, { site: () => undefined }, plan, 0);
    const record = simulator.record.bind(simulator);
    simulator.record = (...details) => {
      visit(machine);
      record(...details);
    };
    return {
      ledger: simulator.ledger,
      root: simulator.start,
      strategy: new ExhaustiveStrategy(simulator),
    };
  });
  const frontier = new Frontier(0);
  while (frontier.size > 0) {
    const parts = cuts ? [frontier.take(1 + cuts.below(4)), frontier.take(1 + cuts.below(4))] : [frontier.take(1)];
    const remainders = parts.map((subtrees, job) => {
      const { strategy, root } = jobs[job];
      strategy.assign(JSON.parse(JSON.stringify(subtrees)));
      while (!strategy.idle) {
        Array.from(strategy.simulate(root));
        if (cuts?.chance(0.3)) break;
      }
      return strategy.surrender();
    });
    for (const [job, remainder] of remainders.entries()) {
      frontier.accept(JSON.parse(JSON.stringify(remainder)));
      frontier.prune(parts.slice(job + 1).flat());
    }
  }
  const runs = jobs[0].ledger.count + jobs[1].ledger.count;
  return { runs, wasted: jobs[0].strategy.wasted, gaps: jobs.flatMap(({ ledger }) => ledger.findings.gaps) };
}
