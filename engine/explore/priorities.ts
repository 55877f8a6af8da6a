import type { Move } from '../machine/move.ts';
import type { Actor, ThreadName } from '../protocol/names.ts';
import type { Step } from '../protocol/trace.ts';
import type { Rng } from './rng.ts';
import type { Policy } from './strategy.ts';

/** Something that goes fast or slow as a whole: a thread, a port, the clock, or a chain of background calls. */
export interface Lane {
  priority: number;
}

/** A polling loop at the top would starve all else, so each of its turns may send it to the back. */
const POLLER_DEMOTION = 1 / 24;

/**
 * Always moves the lane with the highest priority, which is random. Each background call is a new actor, so a call made
 * by the callback of another stays in that one's lane: a whole `readFile`, and what follows it, is then slow or fast.
 */
export class Priorities implements Policy {
  readonly #lanes = new Map<Actor, Lane>();
  /** For each thread, the lane of its present task, until a background call has taken it over. */
  readonly #heirs = new Map<ThreadName | undefined, Lane | undefined>();
  #lowest = 0;

  /** With `lazyClock`, time moves only when nothing else can. Otherwise the clock is a lane like any other. */
  constructor(
    readonly rng: Rng,
    readonly lazyClock: boolean,
  ) {}

  laneOf(move: Move): Lane {
    let lane = this.#lanes.get(move.actor);
    if (lane === undefined) {
      lane = { priority: move.kind === 'clock' && this.lazyClock ? Number.NEGATIVE_INFINITY : this.rng.fraction() };
      this.#lanes.set(move.actor, lane);
    }
    return lane;
  }

  /** Puts a lane behind every other, but for a lazy clock. */
  demote(lane: Lane): void {
    lane.priority = Math.min(lane.priority, --this.#lowest);
  }

  pick(moves: readonly Move[]): Move {
    let best = moves[0];
    let bestLane = this.laneOf(best);
    for (let at = 1; at < moves.length; at++) {
      const lane = this.laneOf(moves[at]);
      if (lane.priority <= bestLane.priority) continue;
      best = moves[at];
      bestLane = lane;
    }
    if (best.kind === 'choose') return this.rng.oneOf(moves.filter((move) => isChoiceOf(move, best.thread)));
    const polls = best.kind === 'check' || best.kind === 'timer' || best.kind === 'timeout' || best.kind === 'clock';
    if (polls && moves.length > 1 && this.rng.chance(POLLER_DEMOTION)) this.demote(bestLane);
    return best;
  }

  saw({ request, event, thread, actor, type }: Step): void {
    if (event !== undefined) {
      this.#heirs.set(thread, event.type === 'done' ? this.#lanes.get(actor) : undefined);
    } else if (request?.kind === 'submit' && type === 'request') {
      const lane = this.#heirs.get(thread) ?? { priority: this.rng.fraction() };
      this.#heirs.set(thread, undefined);
      this.#lanes.set(`${thread}/effect ${request.id}`, lane);
      this.#lanes.set(`${thread}/done ${request.id}`, lane);
    }
  }
}

const isChoiceOf = (move: Move, thread: ThreadName | undefined): boolean =>
  move.kind === 'choose' && move.thread === thread;
