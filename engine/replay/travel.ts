import type { Swap } from '../analysis/windows.ts';
import type { Machine, Snapshot } from '../machine/machine.ts';
import type { Actor } from '../protocol/names.ts';
import type { SiteTable } from '../protocol/source.ts';
import type { Step } from '../protocol/trace.ts';
import { branchPoint, carryOut, explainObstacle, type Prevention, runNext } from '../schedule/perturb.ts';
import { runToEnd, type Scheduler } from '../schedule/scheduler.ts';

/** Steps between snapshots. A seek follows at most this many edges of the thread trees. */
const SPACING = 512;

interface Checkpoint {
  readonly length: number;
  readonly snapshot: Snapshot;
}

/** `earlier` and `later` are where the two steps are afterwards; `earlier` is -1 if it has not been made. */
export type Reordered<Result> =
  ({ status: 'done'; earlier: number; later: number } & Result) | ({ status: 'prevented' } & Prevention);

/**
 * One finished run, which can be returned to at any step and branched from there. A run and its branches share one
 * machine, and the snapshots and steps from before they part.
 */
export class Travel {
  readonly steps: readonly Step[];
  readonly #machine: Machine;
  /** In order. The first is the start of the run, and there are more as far as the run has been travelled. */
  readonly #checkpoints: Checkpoint[];
  readonly #end: Snapshot;

  private constructor(machine: Machine, checkpoints: Checkpoint[], steps: readonly Step[] = machine.trace()) {
    this.#machine = machine;
    this.#checkpoints = checkpoints;
    this.steps = steps;
    this.#end = machine.snapshot();
  }

  /** Has `drive` run a fresh machine. It may call `mark` between moves, which saves the first seek a walk. */
  static record(machine: Machine, drive: (mark: () => void) => void): Travel {
    const checkpoints = [{ length: 0, snapshot: machine.snapshot() }];
    drive(() => mark(machine, checkpoints));
    return new Travel(machine, checkpoints);
  }

  /** The same run on a fresh machine that reaches real services, to make one branch from the start. */
  on(machine: Machine): Travel {
    return new Travel(machine, [{ length: 0, snapshot: machine.snapshot() }], this.steps);
  }

  /** The machine as the run ended. It stays so until the next call on this run or any that shares its machine. */
  end(): Machine {
    this.#machine.restore(this.#end);
    return this.#machine;
  }

  /** The machine just before the move that step `index` belongs to. It stays so for as long as `end`'s does. */
  seek(index: number): Machine {
    const point = branchPoint(this.steps, index);
    const machine = this.#machine;
    const nearest = this.#checkpoints.findLast(({ length }) => length <= point) ?? this.#checkpoints[0];
    machine.restore(nearest.snapshot);
    while (machine.length < point) {
      machine.step(this.steps[machine.length].actor);
      mark(machine, this.#checkpoints);
    }
    return machine;
  }

  /** The run in which `actor` moves in place of step `index`, and its thread goes on. Undefined if it cannot. */
  runNext(index: number, actor: Actor): Travel | undefined {
    return runNext(this.seek(index), this.steps, index, actor, true) ? this.#branch(index) : undefined;
  }

  /** Makes two steps in the other order, and goes no further. */
  tryReorder(swap: Swap, sites: SiteTable): Reordered<{ machine: Machine; rest: Scheduler }> {
    const machine = this.seek(swap.earlier);
    const result = carryOut(machine, this.steps, swap);
    if (result.status === 'done') return { ...result, machine };
    return { status: 'prevented', ...explainObstacle(machine, this.steps, swap, result.obstacle, sites) };
  }

  /** The run in which two steps are made in the other order, or what prevents that. */
  reorder(swap: Swap, sites: SiteTable): Reordered<{ branch: Travel }> {
    const result = this.tryReorder(swap, sites);
    if (result.status === 'prevented') return result;
    runToEnd(result.machine, result.rest);
    return { status: 'done', branch: this.#branch(swap.earlier), earlier: result.earlier, later: result.later };
  }

  #branch(index: number): Travel {
    const point = branchPoint(this.steps, index);
    const shared = this.#checkpoints.filter(({ length }) => length <= point);
    return new Travel(this.#machine, shared);
  }
}

function mark(machine: Machine, checkpoints: Checkpoint[]): void {
  const { length } = machine;
  if (length >= checkpoints[checkpoints.length - 1].length + SPACING)
    checkpoints.push({ length, snapshot: machine.snapshot() });
}
