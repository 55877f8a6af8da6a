import type { Machine } from '../../machine/machine.ts';
import type { Move } from '../../machine/move.ts';
import type { Actor, ThreadName } from '../../protocol/names.ts';
import type { Step } from '../../protocol/trace.ts';
import type { Rng } from '../rng.ts';
import type { Policy } from '../strategy.ts';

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
  readonly rng: Rng;
  readonly machine: Machine;
  readonly #lanes = new Map<Actor, Lane>();
  /** For each thread, the lane of its present task, until a background call has taken it over. */
  readonly #heirs = new Map<ThreadName | undefined, Lane | undefined>();
  #lowest = 0;
  /** Whether a thread starts a row of workers before any of them runs, as it nearly always does in real life. */
  readonly #outrunsWorkers: boolean;
  #spawner: ThreadName | undefined;

  /**
   * With `lazyClock`, time moves only when nothing else can. Otherwise the clock is a lane like any other.
   * `churn` is the chance that a lane which moves draws a new priority.
   */
  constructor(
    { rng, machine }: { rng: Rng; machine: Machine },
    readonly lazyClock: boolean,
    readonly churn = 0,
  ) {
    this.rng = rng;
    this.machine = machine;
    this.#outrunsWorkers = rng.chance(0.6);
  }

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
    return moves.length === 1 && this.churn === 0 ? moves[0] : (this.pickAmong(moves) as Move);
  }

  /** The best of the moves that are `allowed`, which is only asked about those that would win. */
  pickAmong(moves: readonly Move[], allowed?: (move: Move) => boolean): Move | undefined {
    const spawner = this.#spawner && moves.find((move) => move.actor === this.#spawner);
    if (spawner && allowed?.(spawner) !== false && this.machine.pending(spawner.actor)?.kind === 'spawn')
      return spawner;
    this.#spawner = undefined;
    let best: Move | undefined;
    let bestLane: Lane | undefined;
    for (const move of moves) {
      const lane = this.laneOf(move);
      if ((bestLane !== undefined && lane.priority <= bestLane.priority) || allowed?.(move) === false) continue;
      best = move;
      bestLane = lane;
    }
    if (best === undefined || bestLane === undefined) return undefined;
    const { kind, thread } = best;
    if (kind === 'choose') return this.rng.oneOf(moves.filter((move) => isChoiceOf(move, thread)));
    if (kind === 'clock' && this.lazyClock) return best;
    const polls = kind === 'check' || kind === 'timer' || kind === 'timeout' || kind === 'clock';
    if (this.churn > 0 && this.rng.chance(this.churn)) bestLane.priority = this.rng.fraction();
    else if (polls && moves.length > 1 && this.rng.chance(POLLER_DEMOTION)) this.demote(bestLane);
    return best;
  }

  saw({ request, event, thread, actor, type }: Step): void {
    if (request?.kind === 'spawn' && this.#outrunsWorkers) {
      this.#spawner = thread;
    } else if (event !== undefined) {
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
