import { HeddleError } from '../../protocol/error.ts';
import { processOf } from '../../protocol/names.ts';
import type { RequestOf } from '../../protocol/request.ts';
import type { ResourceUse } from '../../protocol/resource.ts';
import { NONE } from '../collections/lists.ts';
import { isExcused } from '../faults.ts';
import { addEvent } from '../loop/loop.ts';
import { close, handOver, openChannel } from '../loop/ports.ts';
import { dropWaiter } from '../memory/waits.ts';
import type { Move } from '../move.ts';
import { callResource, finishQueues, releaseResources } from '../resources.ts';
import type { State } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import { outputMismatch } from './expected.ts';
import { checkRoomForProcess } from './processes.ts';
import { newThread, nextPoll, type Thread } from './thread.ts';

/** The most threads that may be alive at once. */
export const MAX_THREADS = 1000;

export function spawn(state: State, step: LinkedStep, parent: Thread, request: RequestOf<'spawn'>): void {
  const crowded = state.threads.length >= MAX_THREADS;
  if (crowded && state.threads.filter(({ status }) => status !== 'ended').length >= MAX_THREADS) {
    throw new HeddleError('limit', `The program has more than ${MAX_THREADS} threads at once`);
  }
  const identity = state.context.identity(request.thread);
  if (identity.isChildProcess) checkRoomForProcess(state);
  const node = state.context.threads.root(request.thread, request.launch);
  const worker = newThread(state.epoch, identity, state.threads.length, parent.slot, node);
  worker.cause = step.index;
  state.threads.push(worker);
  if (identity.isChildProcess) {
    for (const use of request.setup ?? NONE) callResource(state, step, use, nextPoll(parent.loop));
    return;
  }
  parent.liveWorkers++;
  const { outer, inner, outerControl, innerControl } = identity.ports;
  openChannel(state, [outer, inner], [parent.slot, worker.slot]);
  openChannel(state, [outerControl, innerControl], [parent.slot, worker.slot]);
  handOver(state, step, request.ports, worker.slot);
}

/** Asks for a worker to be stopped. It may take any number of steps before the `kill` reaches it. */
export function terminate(state: State, step: LinkedStep, request: RequestOf<'terminate'>): void {
  const worker = state.edit(state.slotOf(request.thread));
  step.reads = worker.identity.life;
  worker.termination ??= step;
}

export function kill(state: State, move: Move): LinkedStep {
  const thread = state.edit(state.slotOf(move.thread));
  const asked = thread.termination as NonNullable<Thread['termination']>;
  const step = state.append(move.actor, true, move.thread, asked.request);
  step.type = 'kill';
  step.cause = asked.index;
  const started = thread.node.kind !== 'start' || (asked.request as RequestOf<'terminate'>).online;
  endWorker(state, step, thread, started ? 1 : 0);
  return step;
}

export function exit(state: State, step: LinkedStep, thread: Thread, request: RequestOf<'exit'>): void {
  if (thread.parent >= 0) {
    endWorker(state, step, thread, request.code);
    return;
  }
  step.global = true;
  thread.status = 'ended';
  finishQueues(state, step, -1);
  const { code, site } = request;
  const hung = request.calls?.find(
    ({ name, state: stands }) => stands === 'pending' && name === state.context.rules.mustFinish,
  );
  if (request.unsettled) {
    state.ending = { status: 'deadlock', blocked: [{ thread: thread.identity.name, on: 'await', request }] };
  } else if (request.failure !== undefined || code !== 0) {
    const failure = request.failure ?? { message: `The program exited with code ${code}` };
    state.ending = isExcused(state, failure) ? { status: 'ok' } : { status: 'failure', code, failure, site };
  } else if (hung !== undefined) {
    const at = { ...request, site: hung.site };
    state.ending = {
      status: 'deadlock',
      blocked: [{ thread: thread.identity.name, on: 'await', request: at, call: hung.name }],
    };
  } else {
    const message = outputMismatch(state.stdout, state.context.rules.expectedStdout);
    state.ending = message === undefined ? { status: 'ok' } : { status: 'failure', code, failure: { message }, site };
  }
}

function endWorker(state: State, step: LinkedStep, worker: Thread, code: number): void {
  step.writes = worker.identity.life;
  if (worker.identity.isChildProcess) {
    finishEffects(state, step, worker);
    stop(state, step, worker, code);
    return;
  }
  stop(state, step, worker, code);
  const parent = state.edit(worker.parent);
  parent.liveWorkers--;
  const { move, delivery } = worker.identity.exit(parent.identity, code);
  addEvent(parent, { move, delivery, cause: step.index, earliest: 0, lanes: undefined });
}

/** A process that exits waits for the calls that its thread pool has been given. */
function finishEffects(state: State, step: LinkedStep, { identity }: Thread): void {
  const own = state.effects.filter(({ move }) => processOf(move.thread as string) === identity.name);
  if (own.length === 0) return;
  step.global = true;
  state.effects = state.effects.filter((effect) => !own.includes(effect));
  for (const { submit, point } of own) callResource(state, step, submit.request as ResourceUse, 0, point);
}

/** Stops a thread and, as Node does, every worker below it. Its child processes go on. */
function stop(state: State, step: LinkedStep, thread: Thread, code: number): void {
  thread.status = 'ended';
  if (state.waiters.length + thread.ports.length > 0) letGo(state, step, thread);
  releaseResources(state, step, thread, code);
  if (thread.liveWorkers > 0) step.global = true;
  for (let slot = thread.slot + 1; slot < state.threads.length; slot++) {
    const other = state.threads[slot];
    if (other.parent !== thread.slot || other.identity.isChildProcess) continue;
    // Had this come before the worker's own end, it would have stopped the worker.
    if (other.status === 'ended') step.read(other.identity.life[0]);
    else stop(state, step, state.edit(other.slot), code);
  }
}

function letGo(state: State, step: LinkedStep, thread: Thread): void {
  for (const waiter of state.waiters) if (waiter.slot === thread.slot) dropWaiter(state, step, waiter);
  for (const port of thread.ports) close(state, step, thread.slot, port);
}
