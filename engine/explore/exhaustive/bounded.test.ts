import { expect, test } from 'vitest';
import { everySkewedSchedule, skewedClassOf } from '../../../test/brute-force.ts';
import { FEATURES, type Feature, randomProgram } from '../../../test/random-programs.ts';
import { Machine, type World } from '../../machine/machine.ts';
import { scriptedWorld } from '../../machine/scripted.ts';
import { DEFAULT_RULES } from '../../protocol/program.ts';
import { Simulator } from '../simulation/simulator.ts';
import { BoundedStrategy } from './bounded.ts';

/** Switches away from a thread that had just moved and could have gone on. */
function countPreemptions(world: World, { choices, ...chance }): number {
  const machine = new Machine(world, DEFAULT_RULES, chance);
  let running: string | undefined;
  let count = 0;
  for (const actor of choices) {
    if (running !== undefined && actor !== running && machine.moveOf(running)) count++;
    const { type, thread } = machine.step(actor);
    running = type === 'effect' || type === 'kill' ? undefined : thread;
  }
  return count;
}

test('a bounded search makes one run of each class that can be reached within its bound', () => {
  const features = Object.keys(FEATURES) as Feature[];
  let narrowed = 0;
  for (let seed = 0; seed < 90 * Number(process.env.HEDDLE_SOAK ?? 1); seed++) {
    const { scripts, listing } = randomProgram(seed, [features[seed % features.length], 'memory'], 5);
    const world = scriptedWorld(scripts);
    const bound = Math.floor(seed / features.length) % 3;
    const machine = new Machine(world, DEFAULT_RULES);
    const plan = { rules: DEFAULT_RULES, strategy: 'exhaustive', seed: 0, races: 'off' } as const;
    const simulator = new Simulator(machine, { site: () => undefined }, plan, 0);
    const [all, within] = [new Set<string>(), new Set<string>()];
    const visit = () => {
      const key = skewedClassOf(machine);
      all.add(key);
      const isWithin = countPreemptions(world, machine.schedule()) <= bound;
      if (isWithin) within.add(key);
      return isWithin;
    };
    if (!everySkewedSchedule(machine, visit, 3000)) continue;

    const strategy = new BoundedStrategy(simulator, bound);
    const found: string[] = [];
    while (!strategy.idle) {
      Array.from(strategy.simulate(simulator.start));
      if (simulator.ledger.count > found.length) found.push(skewedClassOf(machine));
    }
    expect(found.sort(), `${listing}\nbound ${bound}`).toEqual([...within].sort());
    if (within.size < all.size) narrowed++;
  }
  expect(narrowed).toBeGreaterThan(5);
});
