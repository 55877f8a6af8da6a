import { isThreadMove } from '../../machine/enabled.ts';
import type { Machine } from '../../machine/machine.ts';
import type { Move } from '../../machine/move.ts';
import type { Act } from '../../protocol/avoidance.ts';
import { mix } from '../../protocol/hash.ts';
import type { Actor, ThreadName } from '../../protocol/names.ts';
import type { Ending } from '../../protocol/trace.ts';
import { AvoidingGuard, actOf } from './guard.ts';

/** After this many moves in a row a thread lets the others have a turn. */
const LONGEST_TURN = 10_000;

/**
 * Steers with no mode. A mode takes events in one fixed order and `turns` does not order plain accesses, so some bugs
 * are beyond a guard's reach; here every move can be held.
 */
export class FreeOrder extends AvoidingGuard {
  /** The actors that could move, longest waiting first. */
  readonly #queue = new Set<Actor>();
  #current: ThreadName | undefined;
  #turn = 0;

  /** With `shuffle`, a seed, threads and events go in an order drawn from it rather than by who has waited longest. */
  run(machine: Machine, shuffle?: number): Ending {
    while (machine.ending === undefined) {
      for (const actor of this.#queue) if (machine.moveOf(actor) === undefined) this.#queue.delete(actor);
      for (const { actor, kind } of machine.moves) if (kind !== 'clock') this.#queue.add(actor);
      if (shuffle !== undefined) this.#shuffle(mix(mix(shuffle, machine.length), 1));
      const move = this.#pick(machine);
      if (move === undefined) {
        this.stalled();
        continue;
      }
      const act = this.#actOf(move, machine);
      const step = machine.step(move.actor);
      if (act === undefined) continue;
      if (step.type === 'kill' || step.request?.kind === 'exit') this.ended(act.thread);
      else if (step.type !== 'wake' || !isThreadMove(move)) this.monitor.made(act, step.access?.before ?? null);
    }
    return machine.ending;
  }

  #shuffle(bits: number): void {
    if ((bits & 3) === 0) this.#current = undefined;
    for (const actor of [...this.#queue].slice(0, (bits >>> 2) % Math.max(1, this.#queue.size))) {
      this.#queue.delete(actor);
      this.#queue.add(actor);
    }
  }

  #pick(machine: Machine): Move | undefined {
    const goesOn = this.#current !== undefined && this.#queue.has(this.#current) && ++this.#turn < LONGEST_TURN;
    for (const actor of goesOn ? [this.#current as Actor, ...this.#queue] : this.#queue) {
      const move = machine.moveOf(actor) as Move;
      if (!this.admits(this.#actOf(move, machine) as Act)) continue;
      if (!goesOn || actor !== this.#current) this.#turn = 0;
      this.#current = move.thread;
      this.#queue.delete(actor);
      return move;
    }
    // The machine offers the clock only within the slack, or when nothing else could move.
    return machine.moves.find((move) => move.kind === 'clock');
  }

  #actOf({ actor, kind, thread }: Move, machine: Machine): Act | undefined {
    if (thread === undefined) return undefined;
    const request = kind === 'run' ? machine.pending(thread) : undefined;
    return request ? actOf(thread, request, this.sites) : { actor, thread, location: undefined, kind, cell: '' };
  }
}
