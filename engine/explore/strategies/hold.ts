import type { Machine } from '../../machine/machine.ts';
import type { Move } from '../../machine/move.ts';
import type { Request } from '../../protocol/request.ts';
import type { Access, Step } from '../../protocol/trace.ts';
import type { Rng } from '../rng.ts';
import type { Labels } from '../rounds/labels.ts';
import type { Policy } from '../strategy.ts';
import type { Candidate } from './candidates.ts';
import { Priorities } from './priorities.ts';

/** How far back a lock is looked for, in steps of its thread. */
const LOCK_REACH = 64;

const samePlace = (a: Access | undefined, b: Access | undefined): boolean =>
  a?.offset === b?.offset && a?.buffer === b?.buffer;

export function asksFor(request: Request | undefined, place: Pick<Access, 'buffer' | 'offset'>): boolean {
  return (
    request !== undefined && 'offset' in request && request.offset === place.offset && request.buffer === place.buffer
  );
}

/**
 * Where to hold a thread so that another can overtake it. Holding it inside a lock that the other needs would stop
 * both, so this goes back to the swap that took the outermost such lock.
 */
export function holdPoint({ study: { steps }, earlier, later }: Candidate, floor: number): number {
  const { thread, type } = steps[earlier];
  if (later < 0 || type === 'effect') return earlier;
  const needed: Access[] = [];
  for (let index = later - 1; index > floor && index > later - 16 * LOCK_REACH && needed.length < LOCK_REACH; index--) {
    const { access } = steps[index];
    if (steps[index].thread === steps[later].thread && access?.atomic) needed.push(access);
  }
  const released: Access[] = [];
  let point = earlier;
  for (let index = earlier - 1, own = 0; index >= floor && own < LOCK_REACH && needed.length > 0; index--) {
    const { access } = steps[index];
    if (steps[index].thread !== thread) continue;
    own++;
    if (!access?.writes || !access.atomic || released.some((other) => samePlace(other, access))) continue;
    released.push(access);
    const takes = access.reads && access.before === 0 && access.after !== 0;
    if (takes && needed.some((other) => samePlace(other, access))) point = index;
  }
  return point;
}

/** Carries out a candidate from the state just before the step at `point`, and then plays on at random. */
export class HoldPolicy implements Policy {
  /** Whether the step that was waited for has been made. */
  done = false;
  readonly #steps: readonly Step[];
  /** The new run's steps since the hold began. */
  readonly #made: Step[] = [];
  readonly #held: Step;
  readonly #goal: Step | undefined;
  readonly #goalLabel: number;
  readonly #priorities: Priorities;
  /** How many steps like the goal are still to come, the goal included. */
  #toGo = 0;
  /** The hold ends at this step whatever happens. */
  #until: number;
  /** The next step of the old run to follow, and the last. */
  #old: number;
  readonly #oldEnd: number;
  /** Whether others that are about to do the same as the held thread are held too. */
  readonly #holdsAll: boolean;
  /** Who goes first once the hold is over. */
  #next: string | undefined;

  constructor(
    readonly machine: Machine,
    readonly labels: Labels,
    readonly rng: Rng,
    { study, earlier, later }: Candidate,
    point: number,
  ) {
    const { steps } = study;
    this.#steps = steps;
    this.#held = steps[point];
    this.#goal = later < 0 ? undefined : steps[later];
    this.#goalLabel = later < 0 ? 0 : study.labels[later];
    this.#holdsAll = (steps[earlier].access?.writes === true && later >= 0) || rng.chance(0.25);
    this.#priorities = new Priorities({ rng, machine }, rng.chance(0.8), rng.oneOf([0, 0.1, 1]));
    for (let index = point + 1; index <= later; index++)
      if (this.#isLikeGoal(steps[index], study.labels[index])) this.#toGo++;
    // A stall lasts anything from a few steps to the whole run.
    const left = steps.length - point;
    const stall = rng.oneOf([2 * left + 200, 2 * left ** rng.fraction(), left * rng.fraction()]);
    this.#until = point + (later < 0 ? stall : 3 * (later - point) + 200);
    // Following the old run keeps what led to the goal; rushing there keeps all else from getting in first.
    this.#old = point + 1;
    this.#oldEnd = rng.chance(0.4) ? later : -1;
  }

  pick(moves: readonly Move[]): Move {
    const holding = this.machine.length < this.#until ? this.#pickFree(moves) : undefined;
    if (holding !== undefined) return holding;
    if (this.#until > 0) {
      this.#until = 0;
      this.#next = this.rng.oneOf([this.#held.actor, this.#held.actor, this.#goal?.thread, undefined]);
    }
    const next = this.#next === undefined ? undefined : moves.find((move) => move.actor === this.#next);
    if (next === undefined || this.rng.chance(0.3)) this.#next = undefined;
    return next ?? this.#priorities.pick(moves);
  }

  saw(step: Step): void {
    this.#priorities.saw(step);
    const goal = this.#goal;
    if (this.#until === 0 || goal === undefined) return;
    this.#made.push(step);
    if (step.thread !== goal.thread || !step.chosen) return;
    const point = this.#held.index;
    const cause = step.cause < point ? this.#steps[step.cause] : this.#made[step.cause - point];
    if (!this.#isLikeGoal(step, this.labels.of(step, cause)) || --this.#toGo > 0) return;
    this.done = true;
    this.#until = 1;
  }

  #isLikeGoal(step: Step, label: number): boolean {
    const goal = this.#goal as Step;
    return (
      step.chosen && step.thread === goal.thread && label === this.#goalLabel && samePlace(step.access, goal.access)
    );
  }

  #isFree = (move: Move): boolean => {
    const held = this.#held;
    if (move.actor === held.actor) return false;
    if (!this.#holdsAll || held.access === undefined || move.kind !== 'run' || move.thread === this.#goal?.thread)
      return true;
    const request = this.machine.pending(move.actor);
    return !(asksFor(request, held.access) && (request?.kind === 'load') === (held.request?.kind === 'load'));
  };

  #pickFree(moves: readonly Move[]): Move | undefined {
    while (this.#old <= this.#oldEnd) {
      const { actor, chosen } = this.#steps[this.#old++];
      const move = chosen ? moves.find((other) => other.actor === actor) : undefined;
      if (move !== undefined && this.#isFree(move)) return move;
    }
    const goal = this.#goal;
    const thread = goal?.thread;
    if (goal !== undefined && thread !== undefined) {
      const isStarted = this.machine.pending(thread) !== undefined;
      const leadsThere = (move: Move): boolean =>
        move.kind === 'run' && (isStarted ? move.thread === thread : thread.startsWith(`${move.thread}.`));
      const direct = moves.find((move) => move.actor === goal.actor && this.#isFree(move));
      const rush = direct ?? moves.find((move) => leadsThere(move) && this.#isFree(move));
      if (rush !== undefined) return rush;
    }
    return this.#priorities.pickAmong(moves, this.#isFree);
  }
}
