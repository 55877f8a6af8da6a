import type { Snapshot } from '../../machine/machine.ts';
import { type Move, roleOf } from '../../machine/move.ts';
import { mix, mixText } from '../../protocol/hash.ts';
import type { Skew } from '../../protocol/skew.ts';
import { roomFor } from '../plan.ts';
import { PAUSE_MOVES } from '../simulation/fair.ts';
import type { Root } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import { SkewQueue } from '../simulation/skew-queue.ts';
import type { Work } from '../strategy.ts';
import { Footprints } from './footprint.ts';
import { Order } from './order.ts';
import type { Prover } from './prover.ts';

// Sleep sets and wakeup trees stand for runs that may have more preemptions than the bound, so they cannot be used
// with one. Instead every choice within the bound is tried, and a prefix is dropped when an equivalent one, with the
// same thread running, has been tried with no more preemptions (Musuvathi and Qadeer 2007).

/** When there is no room for more prefixes, runs may be repeated, which costs only time. */
const PREFIX_BYTES = 100;

interface Choice {
  readonly snapshot: Snapshot | undefined;
  /** Last first. */
  readonly untried: Move[];
  /** The move that would go on with the running thread. Any other is a preemption. */
  readonly staying: Move | undefined;
  readonly preemptions: number;
  /** Two halves of a hash of the prefix that is the same for equivalent prefixes. */
  readonly hash: readonly [number, number];
}

/** Every class of runs that has a run of at most `bound` preemptions, once. */
export class BoundedStrategy implements Prover {
  idle = false;
  readonly #footprints: Footprints;
  readonly #order = new Order();
  readonly #choices: Choice[] = [];
  readonly #fewest = new Map<string, number>();
  readonly #queue = new SkewQueue();
  /** Those of the runs that are being covered. */
  #skews: readonly Skew[] | undefined;

  constructor(
    readonly simulator: Simulator,
    readonly bound: number,
  ) {
    this.#footprints = new Footprints(simulator.machine);
  }

  estimate(): number {
    return this.#choices.reduce((runs, { untried }) => runs + untried.length, 1) ** Math.min(this.bound + 1, 3);
  }

  *simulate(root: Root): Work<boolean> {
    const { simulator } = this;
    const { machine } = simulator;
    const choices = this.#choices;
    if (this.idle) return false;
    if (choices.length === 0) simulator.beginProof(root, this.#skews);
    else machine.restore(choices[choices.length - 1].snapshot as Snapshot);
    const from = machine.length;
    let isNew = choices.length > 0 || this.#open(0, [0, 0]);
    for (let turn = 1; isNew && machine.ending === undefined && machine.length < simulator.proofCap(); turn++) {
      isNew = this.#advance(choices[choices.length - 1]);
      if (turn % PAUSE_MOVES === 0) yield;
    }
    simulator.queueOffers(this.#queue);
    if (isNew) yield* simulator.finishProof(from, 'now');
    else simulator.effort += machine.length - from;

    while (choices.at(-1)?.untried.length === 0) choices.pop();
    while (this.#order.entries.length >= Math.max(1, choices.length)) this.#order.pop();
    if (choices.length > 0) return true;
    this.#fewest.clear();
    this.#skews = this.#queue.take();
    this.idle = this.#skews === undefined;
    return !this.idle;
  }

  /** Makes the next move of `choice`. Returns false if that leads where the search has been. */
  #advance(choice: Choice): boolean {
    const move = choice.untried.pop() as Move;
    const depth = this.#order.entries.length;
    this.#order.push(this.#footprints.make(move, depth));
    const { follows, floor } = this.#order.entries[depth];
    const last = floor === depth ? (this.#order.entries[depth - 1]?.floor ?? -1) : floor;
    // A move's hash covers all that happens before it, and a prefix's is the sum of its moves'.
    const hash = choice.hash.map((sum, half) => {
      const ownOf = (at: number): number => this.#choices[at + 1].hash[half] - this.#choices[at].hash[half];
      const past = [...follows, ...(last < 0 ? [] : [last])].reduce((total, at) => total + ownOf(at), 0);
      return (sum + mix(mixText(mix(half + 1, past | 0), move.actor), half + 7)) | 0;
    });
    const preempts = choice.staying !== undefined && move !== choice.staying;
    return this.#open(choice.preemptions + Number(preempts), hash as [number, number], move);
  }

  #open(preemptions: number, hash: [number, number], last?: Move): boolean {
    const { machine } = this.simulator;
    const { moves } = machine;
    const goesOn = last !== undefined && roleOf(last.kind) === 'own';
    const staying = goesOn ? moves.find((move) => move.actor === last.thread) : undefined;
    const key = `${hash} ${staying?.actor}`;
    const spent = moves.length === 0 ? 0 : preemptions;
    if ((this.#fewest.get(key) ?? Number.POSITIVE_INFINITY) <= spent) return false;
    if (this.#fewest.size < roomFor(this.simulator.plan, PREFIX_BYTES)) this.#fewest.set(key, spent);
    const others = staying !== undefined && preemptions >= this.bound ? [] : moves.filter((move) => move !== staying);
    const untried = [...others.toReversed(), ...(staying ? [staying] : [])];
    const snapshot = untried.length > 1 ? machine.snapshot() : undefined;
    this.#choices.push({ snapshot, untried, staying, preemptions, hash });
    return true;
  }
}
