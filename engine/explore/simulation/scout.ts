import type { Machine, Snapshot } from '../../machine/machine.ts';
import type { Rng } from '../rng.ts';
import type { Work } from '../strategy.ts';
import { playFairly } from './fair.ts';

/** A run in which time stands still is most likely a long computation, and gets this far before any other is made. */
const HEAD_START = 1_200_000;

/** ...unless its threads have blocked this often, as those of a service do. */
const MOST_BLOCKINGS = 5000;

/** The scout's steps for each step of the short runs: while time stands still, and once it has moved. */
const COMPUTING_SHARE = 4;
const SERVING_SHARE = 0.5;

/**
 * The first run that is too long to finish at once. Nothing says whether it will ever end, so it goes on in stretches
 * between the short simulations that a program without an end needs.
 */
export class Scout {
  #snapshot: Snapshot | undefined;
  #adopted = false;
  #length = 0;
  #isComputing = true;
  #blockings = 0;

  constructor(readonly machine: Machine) {}

  get isOut(): boolean {
    return this.#snapshot !== undefined;
  }

  /** Takes over the machine's run, unless there has been a scout already. */
  adopt(): boolean {
    if (this.#adopted) return false;
    this.#adopted = true;
    this.#pause(0);
    return true;
  }

  /** `effort` is what all other simulations have had. */
  isDue(effort: number): boolean {
    if (!this.#isComputing) return this.#length < SERVING_SHARE * effort;
    return this.#length < (this.#blockings < MOST_BLOCKINGS ? HEAD_START : 0) + COMPUTING_SHARE * effort;
  }

  /** Goes half as far again. If it is to be recorded now, or has ended, the machine is left with it. */
  *advance(rng: Rng, goesOn: boolean): Work {
    const { machine } = this;
    const from = this.#length;
    machine.restore(this.#snapshot as Snapshot);
    this.#snapshot = undefined;
    if (!goesOn) return;
    yield* playFairly(machine, rng, 1.5 * from);
    if (machine.ending === undefined) this.#pause(from);
  }

  #pause(from: number): void {
    const { machine } = this;
    for (const { type, event } of machine.trace(from)) if (type === 'sleep' || event !== undefined) this.#blockings++;
    this.#isComputing = machine.now <= machine.rules.slack;
    this.#length = machine.length;
    this.#snapshot = machine.snapshot();
  }
}
