import { describe, expect, test } from 'vitest';
import { everySkewedSchedule, outcomeOf, skewedClassOf } from '../../../test/brute-force.ts';
import { explore } from '../../../test/exhaustively.ts';
import { FEATURES, type Feature, randomProgram } from '../../../test/random-programs.ts';
import { Machine, type World } from '../../machine/machine.ts';
import type { Move } from '../../machine/move.ts';
import { cell, forkJoin, type Script, scriptedWorld } from '../../machine/scripted.ts';
import { DEFAULT_RULES, type Rules } from '../../protocol/program.ts';
import { Rng } from '../rng.ts';

/** HEDDLE_SOAK=50 tries fifty times as many programs. */
const SOAK = Number(process.env.HEDDLE_SOAK ?? 1);

/** Returns how many classes there are, or undefined if the program is too large for brute force. */
function compare(seed: number, features: Feature[], size: number, merge: boolean, faults?: Rules['faults']) {
  const { scripts, listing } = randomProgram(seed, features, size, merge ? 3 : 2);
  const rules: Rules = { ...DEFAULT_RULES, events: seed % 4 === 0 ? 'fixed' : 'explore', faults };
  const world = scriptedWorld(scripts);
  const machine = new Machine(world, rules);
  const expected = new Map<string, string>();
  const visit = () => {
    const [key, outcome] = [skewedClassOf(machine), outcomeOf(machine)];
    expect(expected.get(key) ?? outcome, `equivalent runs differ: ${key}\n${listing}`).toBe(outcome);
    expected.set(key, outcome);
  };
  if (!everySkewedSchedule(machine, visit, merge ? 1500 : 6000, merge)) return undefined;
  let wasted = 0;
  for (const cuts of [undefined, new Rng(seed)]) {
    const found: [string, string][] = [];
    const result = explore(world, rules, (run) => found.push([skewedClassOf(run), outcomeOf(run)]), cuts);
    const context = `${listing}\n${rules.events}, ${cuts ? 'cut' : 'whole'}`;
    const classes = new Map(found);
    const missing = [...expected].find(([key, outcome]) => classes.get(key) !== outcome);
    expect(missing, context).toBeUndefined();
    expect(found.length, context).toBe(expected.size);
    expect(result.gaps, context).toEqual([]);
    if (!cuts) wasted = result.wasted;
  }
  return { classes: expected.size, wasted };
}

function sweep(programs: number, featuresOf: (seed: number) => Feature[], size: number, merge: boolean) {
  const seeds = Array.from({ length: programs * SOAK }, (_, seed) => seed);
  const results = seeds.flatMap((seed) => compare(seed, featuresOf(seed), size + (seed % 3), merge) ?? []);
  expect(results.length).toBeGreaterThan(seeds.length / 4);
  expect(Math.max(...results.map(({ classes }) => classes))).toBeGreaterThan(10);
  return results;
}

const ALL = Object.keys(FEATURES) as Feature[];

describe('exhaustive makes exactly one run of each class that brute force finds', { timeout: 120_000 * SOAK }, () => {
  test.each(ALL)('with %s', (feature) => void sweep(20, () => [feature], 4, false));

  test.each([
    ['watches', ['short-writes', 'disk-errors'], 2],
    ['sockets', ['resets', 'splits'], 1],
    ['sockets', ['partitions'], 1],
  ] as const)('with %s and the faults %j', (feature, kinds, most) => {
    const seeds = Array.from({ length: 12 * SOAK }, (_, seed) => seed);
    const gains = seeds.flatMap((seed) => {
      const faulty = compare(seed, [feature], 3 + (seed % 2), true, { kinds, most });
      return faulty ? faulty.classes - (compare(seed, [feature], 3 + (seed % 2), true)?.classes ?? 0) : [];
    });
    expect(Math.max(...gains)).toBeGreaterThan(5);
  });

  test('with features mixed, in larger programs', () => {
    sweep(100, (seed) => [ALL[seed % ALL.length], ALL[Math.floor(seed / ALL.length) % ALL.length]], 6, true);
  });

  test('and wastes no run on programs that only access memory', () => {
    expect(sweep(30, () => ['memory'], 7, true).filter(({ wasted }) => wasted > 0)).toEqual([]);
  });
});

const [INODES, BLOCKS] = [32, 26];

/** JavaScript's locks are loops, whose failed tries count as runs. Here a thread is parked before its first try. */
class BlockingMachine extends Machine {
  override get moves() {
    const blocked = this.threads().filter(
      ({ request }) => request.kind === 'compareExchange' && this.read(request) !== 0,
    );
    return super.moves.filter(({ thread }) => !blocked.some(({ name }) => name === thread));
  }

  override get mayPoll() {
    return true;
  }

  override make(move: Move) {
    const step = super.make(move);
    return step.request?.kind === 'compareExchange' ? Object.assign(step, { watched: [step.access] }) : step;
  }

  override get assumptions() {
    return ['spin'] as const;
  }

  override polled(thread: string) {
    const request = this.pending(thread);
    const locks = { ...cell(0), length: 4 * (INODES + BLOCKS) };
    return { memory: [request?.kind === 'compareExchange' ? { ...request, length: 4 } : locks], names: [] };
  }
}

function filesystem(threads: number): World {
  const lock = (index: number) => ({ kind: 'compareExchange', expected: 0, value: 1, ...cell(index) }) as const;
  const unlock = (index: number) => ({ kind: 'store', atomic: true, value: 0, ...cell(index) }) as const;
  const worker = (id: number): Script =>
    function* () {
      yield lock(id % INODES);
      for (let block = (2 * id) % BLOCKS, taken = false; !taken; block = (block + 1) % BLOCKS) {
        const busy = cell(INODES + BLOCKS + block);
        yield lock(INODES + block);
        taken = (yield { kind: 'load', atomic: false, ...busy }) === 0;
        if (taken) yield { kind: 'store', atomic: false, value: 1, ...busy };
        yield unlock(INODES + block);
      }
      yield unlock(id % INODES);
    };
  return scriptedWorld(forkJoin(Array.from({ length: threads }, (_, id) => worker(id))));
}

test.each([
  [16, 8],
  [19, 64],
])('filesystem %i has %i runs', (threads, runs) => {
  const rules: Rules = { ...DEFAULT_RULES, events: 'fixed' };
  expect(explore(filesystem(threads), rules, () => {}, undefined, BlockingMachine)).toEqual({
    runs,
    wasted: 0,
    gaps: [],
  });
});
