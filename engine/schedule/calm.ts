import type { Machine } from '../machine/machine.ts';
import type { Actor, ThreadName } from '../protocol/names.ts';
import type { Scheduler } from './scheduler.ts';

/** After this many moves in a row a thread lets the others have a turn, so that no run is unfair. */
const LONGEST_TURN = 10_000;

/**
 * The schedule with the fewest surprises, for playing out the rest of a run: a thread goes on until it blocks, then
 * whoever has been able to move for longest does, and time moves only when nothing else can.
 */
export class CalmScheduler implements Scheduler {
  #waitingSince = new Map<Actor, number>();
  #current: ThreadName | undefined;
  #turn = 0;

  pick(machine: Machine): Actor {
    const { moves } = machine;
    this.#current ??= machine.last?.thread;
    const goesOn = this.#current !== undefined && machine.moveOf(this.#current) !== undefined;
    if (goesOn && ++this.#turn < LONGEST_TURN) return this.#current as Actor;

    const since = new Map<Actor, number>();
    // An exit is abrupt only while a message can be taken in its place.
    const orderly = moves.filter((move) => !machine.isAbruptExit(move));
    let next = orderly[0] ?? moves[0];
    for (const move of orderly) {
      const arrived = machine.length + Number(move.actor === this.#current);
      const waited = this.#waitingSince.get(move.actor) ?? arrived;
      since.set(move.actor, move.kind === 'clock' ? Number.POSITIVE_INFINITY : waited);
      if ((since.get(move.actor) as number) < (since.get(next.actor) as number)) next = move;
    }
    since.delete(next.actor);
    this.#waitingSince = since;
    this.#current = next.thread;
    this.#turn = 0;
    return next.actor;
  }
}
