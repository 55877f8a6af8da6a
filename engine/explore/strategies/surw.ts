import type { Move } from '../../machine/move.ts';
import type { BufferId, ThreadName } from '../../protocol/names.ts';
import { BORING } from '../rounds/interest.ts';
import type { Study } from '../rounds/scoring.ts';
import type { Root } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Strategy, Work } from '../strategy.ts';
import { asksFor } from './hold.ts';
import { Priorities } from './priorities.ts';
import { WalkStrategy } from './walk.ts';

/** An element on which threads have been seen to conflict. */
interface Location {
  readonly buffer: BufferId;
  readonly offset: number;
  /** The label of an access to it. The elements of one array share theirs, and with it one chance of being chosen. */
  readonly label: number;
  interest: number;
  /** The most accesses that each thread has made to it in one run. */
  readonly counts: Map<ThreadName, number>;
}

const MOST_LOCATIONS = 4096;
const INTEREST_WEIGHT = 30;

/** A thread that has made all its expected accesses may still make another. */
const SPARE = 0.01;

/**
 * Selectively uniform random walk (Zhao et al. 2025). It picks one location, and each next access to it goes to a
 * thread in proportion to the accesses that the thread has left, which makes all their orders equally likely.
 */
export class SurwStrategy implements Strategy {
  readonly #walk: WalkStrategy;
  #locations = new Map<string, Location>();
  #labels = new Map<number, number>();
  #root: Root | undefined;
  #unread: Study[] = [];

  constructor(readonly simulator: Simulator) {
    this.#walk = new WalkStrategy(simulator);
  }

  learn(study: Study, isWanted: boolean): void {
    if (isWanted || study.isNew || study.root !== this.#root) this.#unread = [...this.#unread.slice(-2), study];
  }

  *simulate(root: Root): Work<boolean> {
    const { simulator } = this;
    const { machine, rng } = simulator;
    for (const study of this.#unread.splice(0)) if (study.root === root) this.#read(study);
    const weightOf = ({ interest, label }: Location): number =>
      (1 + INTEREST_WEIGHT * interest) / (this.#labels.get(label) as number);
    const location = root === this.#root ? rng.weighted(this.#locations.values(), weightOf) : undefined;
    if (location === undefined) return yield* this.#walk.simulate(root);

    simulator.begin(root);
    const left = new Map(location.counts);
    const leftFor = (thread: ThreadName): number => Math.max(SPARE, left.get(thread) ?? 0);
    const priorities = new Priorities(simulator, rng.chance(0.8), rng.oneOf([1, 1, 0.2]));
    const isWaiting = (move: Move): boolean => move.kind === 'run' && asksFor(machine.pending(move.actor), location);
    let chosen = rng.weighted(left.keys(), leftFor);
    const isFree = (move: Move): boolean => move.kind !== 'clock' && (move.thread === chosen || !isWaiting(move));
    yield* simulator.play({
      pick(moves) {
        const free = priorities.pickAmong(moves, isFree);
        if (free !== undefined) return free;
        // The chosen thread cannot get there first, so the choice falls among those that have.
        return rng.weighted(moves.filter(isWaiting), ({ actor }) => leftFor(actor)) ?? moves[0];
      },
      saw(step) {
        priorities.saw(step);
        const { thread, request } = step;
        if (thread === undefined || !step.chosen) return;
        if (request?.kind === 'exit') left.delete(thread);
        else if (asksFor(request, location)) left.set(thread, (left.get(thread) ?? 0) - 1);
        else return;
        if (request?.kind !== 'exit' || thread === chosen) chosen = rng.weighted(left.keys(), leftFor);
      },
    });
    return true;
  }

  #read({ steps, contacts, interest, labels, root }: Study): void {
    if (root !== this.#root) {
      this.#root = root;
      this.#locations = new Map();
      this.#labels = new Map();
    }
    for (const { earlier, later } of contacts.conflicts) {
      const { access } = steps[later];
      if (access === undefined || interest.steps[earlier] === BORING || interest.steps[later] === BORING) continue;
      const { buffer, offset } = access;
      const key = `${offset}${buffer}`;
      const pairInterest = Math.max(interest.steps[earlier], interest.steps[later]);
      let location = this.#locations.get(key);
      if (location === undefined) {
        if (this.#locations.size >= MOST_LOCATIONS && pairInterest === 0 && this.#labels.has(labels[later])) continue;
        location = { buffer, offset, label: labels[later], interest: 0, counts: new Map() };
        this.#locations.set(key, location);
        this.#labels.set(location.label, (this.#labels.get(location.label) ?? 0) + 1);
      }
      location.interest = Math.max(location.interest, pairInterest);
    }
    if (this.#locations.size === 0) return;
    const made = new Map<Location, Map<ThreadName, number>>();
    for (const { request, thread, chosen } of steps.slice(root.length)) {
      const location =
        chosen && request && 'offset' in request && this.#locations.get(`${request.offset}${request.buffer}`);
      if (!location || thread === undefined) continue;
      const counts = made.get(location) ?? new Map<ThreadName, number>();
      const count = (counts.get(thread) ?? 0) + 1;
      made.set(location, counts.set(thread, count));
      location.counts.set(thread, Math.max(count, location.counts.get(thread) ?? 0));
    }
  }
}
