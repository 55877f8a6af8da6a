import { HeddleError } from '../../protocol/error.ts';
import { MAIN, processOf, type ThreadName } from '../../protocol/names.ts';
import type { Request } from '../../protocol/request.ts';
import type { State } from '../state.ts';
import type { LinkedStep } from '../step.ts';

// A child process is a thread that does not end with its parent, and the workers below it. Its pid, signals and pipes
// are resources'.

/** The most child processes that may be alive at once, and that one run may start. */
export const MAX_PROCESSES = { alive: 64, started: 500 };

export function checkRoomForProcess({ threads }: State): void {
  const processes = threads.filter(({ identity }) => identity.isChildProcess);
  if (processes.length >= MAX_PROCESSES.started)
    throw new HeddleError('limit', `The program starts more than ${MAX_PROCESSES.started} processes in one run`);
  if (processes.filter(({ status }) => status !== 'ended').length >= MAX_PROCESSES.alive)
    throw new HeddleError('limit', `The program has more than ${MAX_PROCESSES.alive} child processes at once`);
}

/**
 * A fatal signal has been sent in `step`. No thread of the process takes another step, and its background calls never
 * take effect. The `kill` move that follows lets go of what it holds.
 */
export function doom(state: State, step: LinkedStep, process: ThreadName, signal: string, number: number): void {
  const { site, ticks } = step.request as Request;
  step.global = true;
  for (const { identity, slot, status } of state.threads) {
    if (status !== 'ended' && processOf(identity.name) === process) state.edit(slot).status = 'dying';
  }
  if (process === MAIN) {
    const failure = { message: `The program was ended by ${signal}` };
    state.ending = { status: 'failure', code: 128 + number, failure, site };
    return;
  }
  state.effects = state.effects.filter(({ slot }) => state.threads[slot].status !== 'dying');
  const request: Request = { kind: 'terminate', thread: process, online: true, signal, site, ticks };
  state.edit(state.slotOf(process)).termination = { index: step.index, request };
}
