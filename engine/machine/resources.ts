import { HeddleError } from '../protocol/error.ts';
import type { FaultPoint } from '../protocol/fault.ts';
import type { Reply } from '../protocol/gateway.ts';
import { MAIN, processOf, type ThreadName } from '../protocol/names.ts';
import type { Answer, LoopEvent, RequestOf } from '../protocol/request.ts';
import type { Outside, ResourceUse } from '../protocol/resource.ts';
import { DEFINITIONS } from '../resources/definitions.ts';
import { appended } from './collections/lists.ts';
import { faultPoint, StepFaults } from './faults.ts';
import { type Delivery, deliveryOf, isSignal, signalOf } from './loop/delivery.ts';
import { addEvent, dropEvent } from './loop/loop.ts';
import { offerForStamp, stampTime } from './loop/skews.ts';
import type { Move } from './move.ts';
import type { Effect, SlowWork, State } from './state.ts';
import type { LinkedStep } from './step.ts';
import { doom } from './threads/processes.ts';
import { nextPoll, type ReadyEvent, type Thread } from './threads/thread.ts';
import { Touches } from './touches.ts';

/** A call takes effect, in `step`. Returns its result as JSON. */
export function callResource(
  state: State,
  step: LinkedStep,
  { resource, call }: ResourceUse,
  earliest: number,
  point?: FaultPoint,
  caller = step.thread,
): string {
  const { models } = state.context;
  const at = state.context.positionOf(resource);
  const touches = new Touches(stampTime(state), caller as ThreadName, point && new StepFaults(state, step, point));
  const applied = models[at].apply(state.resources[at], call, touches);
  commit(state, step, at, applied.state, touches, earliest);
  return JSON.stringify(applied.result);
}

/** Whether the call would change nothing, and give this answer. */
export function wouldRepeat(state: State, thread: Thread, { resource, call }: ResourceUse, answer: Answer): boolean {
  const at = state.context.positionOf(resource);
  const touches = new Touches(stampTime(state), thread.identity.name);
  const { result } = state.context.models[at].apply(state.resources[at], call, touches);
  return onlyLooked(resource, touches.writes) && JSON.stringify(result) === answer;
}

/** Whether a call that wrote these names changed nothing. */
export function onlyLooked(resource: string, writes: readonly string[]): boolean {
  const definition = DEFINITIONS.get(resource);
  return writes.every((name) => definition.isLook?.(name));
}

/** Lets each resource take back what a worker held when it ended. */
export function releaseResources(state: State, step: LinkedStep, thread: Thread, code: number): void {
  const { models } = state.context;
  finishQueues(state, step, thread.slot);
  for (let at = 0; at < models.length; at++) {
    const model = models[at];
    if (model.release === undefined) continue;
    const touches = new Touches(stampTime(state), thread.identity.name);
    commit(state, step, at, model.release(state.resources[at], touches, code), touches, 0);
  }
}

/** What a thread has queued still takes effect when it ends, as a kernel sends what has been written. -1 is every thread. */
export function finishQueues(state: State, step: LinkedStep, slot: number): void {
  if (state.effects.length === 0) return;
  const left = state.effects.filter((effect) => effect.isQueued && (slot < 0 || effect.slot === slot));
  if (left.length > 0) state.effects = state.effects.filter((effect) => !left.includes(effect));
  for (const { submit } of left) callResource(state, step, submit.request as ResourceUse, 0, undefined, submit.thread);
}

const outsideOf = ({ context }: State): Outside<unknown> => context.models[context.outside].outside as Outside<unknown>;

/** Whether something outside the machine may yet send an event. */
export const isAwaited = (state: State): boolean => outsideOf(state).isAwaited(state.resources[state.context.outside]);

export const repliesOf = (state: State): Reply[] => outsideOf(state).replies(state.resources[state.context.outside]);

/** Gives what is outside the time that is about to be skipped. Returns how much of it had passed when an event came. */
export function awaitOutside(state: State, step: LinkedStep, ms: number): number | undefined {
  const at = state.context.outside;
  const touches = new Touches(stampTime(state), '');
  const waited = outsideOf(state).wait(state.resources[at], Number.isFinite(ms) ? ms : null, touches);
  commit(state, step, at, waited.state, touches, 0);
  return waited.waitedMs;
}

/** `earliest` is the first poll phase in which the calling thread may get an event. */
function commit(state: State, step: LinkedStep, at: number, next: unknown, touches: Touches, earliest: number): void {
  if (next !== state.resources[at]) {
    state.resources = state.resources.with(at, next);
    state.hasStamped = true;
  }
  if (touches.hasShownStamp) offerForStamp(state, step);
  const { writes } = touches;
  const reads = touches.reads.filter((name) => !writes.includes(name));
  step.reads = step.reads.length === 0 ? reads : [...step.reads, ...reads];
  step.writes = step.writes.length === 0 ? writes : [...step.writes, ...writes];
  const resource = state.context.models[at].name;
  const ownerOf = (name: ThreadName): Thread => {
    const slot = state.slotOf(name);
    if (slot < 0) throw new HeddleError('internal', `${resource} has an event for ${name}, which does not exist`);
    return state.edit(slot);
  };
  const queue = (name: ThreadName, lane: string, delivery: Delivery, notBefore = 0, delay = 0): void => {
    const thread = ownerOf(name);
    state.context.hasResourceEvents = true;
    const move = thread.identity.move('resource', `${resource} ${lane}`);
    const lanes = isSignal(delivery) ? undefined : [move.actor];
    const poll = Math.max(notBefore, name === touches.thread ? earliest : 0);
    const ready = { move, delivery, cause: step.index, earliest: poll, lanes };
    if (delay === 0) addEvent(thread, ready);
    else state.slowWork = appended(state.slowWork, { slot: thread.slot, deadline: state.now + delay, ready });
  };
  for (const killed of touches.kills) doom(state, step, ...killed);
  for (const lane of touches.withdrawals) {
    const thread = ownerOf(touches.thread);
    const move = thread.identity.move('resource', `${resource} ${lane}`);
    dropEvent(thread, move);
    const isDelayed = ({ ready }: SlowWork): boolean => ready.move.actor === move.actor;
    if (!state.slowWork.some(isDelayed)) continue;
    state.slowWork = state.slowWork.filter((work) => !isDelayed(work));
    // The clock has lost a deadline.
    step.global = true;
  }
  for (const { thread, lane, value } of touches.deliveries) {
    queue(thread, lane, deliveryOf({ type: 'resource', resource, lane, value }));
  }
  for (const signal of touches.signals) {
    queue(signal.thread, signal.lane, signalOf(resource, signal.lane, signal.expected), signal.earliest, signal.delay);
  }
}

/** The event for a signal that `step` takes. */
export function takeSignal(state: State, step: LinkedStep, thread: Thread, signal: Delivery): Delivery {
  const { resource, lane } = signal.event as Extract<LoopEvent, { type: 'resource' }>;
  const at = state.context.positionOf(resource);
  const point = faultPoint(state, thread, lane);
  const touches = new Touches(stampTime(state), step.thread as ThreadName, point && new StepFaults(state, step, point));
  const taken = state.context.models[at].take?.(state.resources[at], lane, touches, nextPoll(thread.loop));
  if (taken === undefined) throw new HeddleError('internal', `${resource} gave a signal that it cannot take`);
  commit(state, step, at, taken.state, touches, 0);
  return deliveryOf({ type: 'resource', resource, lane, value: taken.result });
}

/** The first enabled move that takes an event, or makes a queued call, which its resource calls a formality. */
export function firstFormality(state: State): Move | undefined {
  for (const { loop, node, status } of state.threads) {
    if (node.kind !== 'next' || status !== 'running') continue;
    for (const { move, delivery } of loop.events) {
      const { event } = delivery;
      const isFormality = event.type === 'resource' && DEFINITIONS.get(event.resource).isFormality?.(event.value);
      if (isFormality && state.moves.includes(move)) return move;
    }
  }
  for (const effect of state.effects) {
    if (!effect.isQueued || !state.moves.includes(effect.move)) continue;
    const { resource, call } = effect.submit.request as ResourceUse;
    const isFormal = DEFINITIONS.get(resource).isFormalCall?.(call);
    if (isFormal && state.effects.find(({ move }) => move === effect.move) === effect) return effect.move;
  }
  return undefined;
}

function completion(thread: Thread, id: number, result: string | null, cause: number, earliest: number): ReadyEvent {
  const delivery = deliveryOf({ type: 'done', id, result });
  return { move: thread.identity.move('done', id), delivery, cause, earliest, lanes: undefined };
}

export function submit(
  state: State,
  step: LinkedStep,
  thread: Thread,
  { id, resource, call, ms = 0 }: RequestOf<'submit'>,
): void {
  // Work that starts in a poll phase is never seen to finish by that same phase.
  const earliest = nextPoll(thread.loop);
  if (call === null) {
    const ready = completion(thread, id, null, step.index, earliest);
    if (ms === 0) addEvent(thread, ready);
    else state.slowWork = appended(state.slowWork, { slot: thread.slot, deadline: state.now + ms, ready });
  } else {
    const queue = DEFINITIONS.get(resource as string).queueOf?.(call);
    const move = thread.identity.move('effect', queue === undefined ? id : `${resource} ${queue}`);
    const point = faultPoint(state, thread, { resource: resource as string, call });
    const effect = { move, slot: thread.slot, submit: step, earliest, isQueued: queue !== undefined, point };
    state.effects = [...state.effects, effect];
  }
}

export function takeEffect(state: State, move: Move): LinkedStep {
  const effect = state.effects.find((other) => other.move.actor === move.actor) as Effect;
  const request = effect.submit.request as RequestOf<'submit'>;
  state.effects = state.effects.filter((other) => other !== effect);
  const step = state.append(move.actor, true, move.thread, request);
  step.type = 'effect';
  step.cause = effect.submit.index;
  step.answer = callResource(state, step, request as ResourceUse, effect.earliest, effect.point);
  if (effect.isQueued) return step;
  const thread = state.edit(effect.slot);
  // Had its process ended first, that step would have carried it out.
  const process = processOf(thread.identity.name);
  if (process !== MAIN) step.read(state.context.identity(process).life[0]);
  addEvent(thread, completion(thread, request.id, step.answer, step.index, effect.earliest));
  return step;
}
