import type { Machine } from '../machine/machine.ts';
import { HeddleError } from '../protocol/error.ts';
import type { Actor } from '../protocol/names.ts';
import type { Ending } from '../protocol/trace.ts';

/** Decides who moves next. */
export interface Scheduler {
  /** One of the machine's enabled actors. Only called while the run has not ended, and the move is then made. */
  pick(machine: Machine): Actor;
}

export function runToEnd(machine: Machine, scheduler: Scheduler): Ending {
  for (;;) {
    const { ending } = machine;
    if (ending !== undefined) return ending;
    machine.step(scheduler.pick(machine));
  }
}

/** Makes exactly these moves. One that is not enabled is a divergence. */
export function follow(machine: Machine, choices: readonly Actor[]): void {
  for (const actor of choices) {
    if (machine.moveOf(actor) === undefined) {
      const instead = machine.ending
        ? `the run has ended (${machine.ending.status})`
        : `only ${machine.enabled().join(', ')} can`;
      throw new HeddleError('divergence', `At step ${machine.length} the schedule has ${actor} move, but ${instead}`);
    }
    machine.step(actor);
  }
}
