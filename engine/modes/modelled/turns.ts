import type { Lane } from './runner.ts';
import { ModeScheduler } from './scheduler.ts';

/** `turns`: threads run freely, and synchronise one at a time in the order of a queue. */
export class TurnScheduler extends ModeScheduler {
  #runQueue: Lane[] = [];
  /** With `boost-blocked`, threads that have just been woken. */
  #wakeQueue: Lane[] = [];
  readonly #queued = new Set<Lane>();

  /** A round is one turn for each thread in the run queue, and one for each that is boosted meanwhile. */
  protected passToken(): void {
    this.#enqueue();
    const steady = this.#wakeQueue.length === 0 && this.#runQueue.every((lane) => !lane.blocked && !lane.ended);
    if (steady && this.#runQueue.length > 0) this.foresee(this.#runQueue);
    // Each thread is boosted at most once in a round, or two that wake each other would starve the rest.
    const boosted = new Set<Lane>();
    let left = this.#runQueue.length;
    while (this.machine.ending === undefined) {
      const [woken] = this.#wakeQueue;
      const boost = woken !== undefined && !boosted.has(woken);
      if (!boost && left-- === 0) return;
      const lane = (boost ? this.#wakeQueue : this.#runQueue).shift() as Lane;
      if (boost) boosted.add(lane);
      this.#takeTurn(lane);
    }
  }

  protected override beforeKill(victims: readonly Lane[]): void {
    this.runner.parallel(victims.filter((lane) => !lane.blocked));
  }

  #takeTurn(lane: Lane): void {
    if (this.canMove(lane)) {
      this.resume(lane);
      this.finish(lane, this.runner.serial(lane));
    }
    // Those whom it started or woke were queued while it still had the turn.
    this.#enqueue();
    if (lane.blocked || lane.ended) this.#queued.delete(lane);
    else this.#runQueue.push(lane);
  }

  #enqueue(): void {
    const boosts = this.settings.policies.includes('boost-blocked');
    for (const lane of this.lanes) {
      if (this.#queued.has(lane) || !this.canMove(lane)) continue;
      this.#queued.add(lane);
      (lane.blocked && boosts ? this.#wakeQueue : this.#runQueue).push(lane);
    }
  }
}
