import type { Snapshot } from '../../machine/machine.ts';
import { readBytes, writeBytes } from '../../machine/memory/elements.ts';
import { carryOut } from '../../machine/requests.ts';
import type { State } from '../../machine/state.ts';
import { LinkedStep } from '../../machine/step.ts';
import type { Thread } from '../../machine/threads/thread.ts';
import { needsAnswer } from '../../protocol/kinds.ts';
import type { Answer, Request } from '../../protocol/request.ts';
import type { ThreadNode } from '../../protocol/threads.ts';
import type { Step, Stretch } from '../../protocol/trace.ts';
import { Grains } from './footprint.ts';
import { ticksAt } from './machine-runner.ts';
import { type AccessCall, isAccess, lengthOf, mayRead } from './operation.ts';
import type { QuantumMeter } from './quantum-meter.ts';
import type { Lane } from './runner.ts';

/**
 * A quantum run on trial, from a snapshot, as far as it can be undone. Its writes go to its own copy-on-write state,
 * so rolling it back is dropping it.
 */
export class Transaction {
  /** The grains whose values came from outside the transaction. */
  readonly reads: Grains;
  readonly writes: Grains;
  /** The earlier transactions whose uncommitted writes it took. */
  readonly suppliers = new Set<Transaction>();
  /** Its steps, which the machine has to repeat exactly at the commit. */
  readonly log: Step[] = [];
  /** An earlier transaction wrote what this one had read already. */
  overtaken = false;
  /** How many attempts at this quantum were squashed before it, and when it began, from the start of the round. */
  restarts = 0;
  began = 0;
  /** Operations so far. */
  elapsed = 0;
  /** The next request, until the transaction has gone as far as it can. */
  next: Request | undefined;
  readonly #written = new Grains(1);
  readonly #state: State;
  readonly #thread: Thread;
  #node: ThreadNode;

  constructor(
    readonly lane: Lane,
    snapshot: Snapshot,
    private readonly meter: QuantumMeter,
    grain: number,
  ) {
    this.reads = new Grains(grain);
    this.writes = new Grains(grain);
    this.#state = snapshot.copy();
    this.#thread = this.#state.edit(lane.number);
    this.#node = this.#thread.node;
    this.#lookAhead();
  }

  /** Makes the next request, taking uncommitted writes from `earlier`, in token order. Returns what it wrote. */
  advance(earlier: readonly Transaction[]): Stretch | undefined {
    const request = this.next as Request;
    if (isAccess(request) && mayRead(request)) this.#fetch(request, earlier);
    const step = new LinkedStep(undefined, this.lane.name, true, this.lane.name, request, this.#state.now);
    const answer: Answer = carryOut(this.#state, step, this.#thread, request);
    step.answer = answer;
    this.log.push(step);
    const { access } = step;
    if (access?.writes) {
      this.writes.add(access);
      this.#written.add(access);
    }
    this.#node = this.#state.context.threads.next(this.#node, needsAnswer(request) ? answer : null);
    const end = this.meter.note(request, request.ticks, { answer, before: access?.before, after: access?.after });
    if (end === undefined) this.#lookAhead();
    else this.next = undefined;
    return access?.writes ? access : undefined;
  }

  #lookAhead(): void {
    const { request } = this.#node;
    const ticks = ticksAt(request);
    this.elapsed = this.meter.size - Math.max(this.meter.room(ticks), 0);
    // Any kind that is not named here ends the transaction, which is always safe.
    const undoable =
      isAccess(request) || request.kind === 'hint' || request.kind === 'start' || request.kind === 'listen';
    this.next = undoable && this.meter.admit(request, ticks) === undefined ? request : undefined;
  }

  #fetch(call: AccessCall, earlier: readonly Transaction[]): void {
    const { buffer, offset } = call;
    const whole = { buffer, offset, length: lengthOf(call) };
    const writers = earlier.filter((other) => other.writes.touches(whole));
    if (writers.length === 0 && !this.writes.touches(whole)) {
      this.reads.add(whole);
      return;
    }
    for (let at = offset; at < offset + whole.length; at++) {
      const byte = { buffer, offset: at, length: 1 };
      if (this.#written.touches(byte)) continue;
      this.reads.add(byte);
      const supplier = writers.findLast((other) => other.#written.touches(byte));
      if (supplier === undefined) continue;
      this.suppliers.add(supplier);
      writeBytes(this.#state.editPages(buffer), at, readBytes(supplier.#state.pages(buffer), at, 1));
    }
  }
}
