import type { Skew, SkewOffer } from '../../protocol/skew.ts';
import type { SiteId } from '../../protocol/source.ts';
import { isFaultAhead } from '../faults.ts';
import type { State } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import { firstAfter, type Thread, type Timer } from '../threads/thread.ts';
import { holdUp, slackLeft } from './clock.ts';

// A run's skews are settled before it, as its seed is, so they add no moves. A run that is asked to also notes the
// skews that its program could have told from exact time, for a search to try next.

/** Offers link backwards, so that snapshots share them. */
export interface Offers {
  readonly offer: SkewOffer;
  readonly previous: Offers | null;
}

const SECOND = 1000;

/** A timer is offered to fall behind this many of the next deadlines, and behind the last within the slack. */
const NEAREST_DEADLINES = 3;

export function startOffset({ skews }: State): number {
  for (let at = 0; at < skews.length; at++) {
    const skew = skews[at];
    if (skew.type === 'start') return skew.ms;
  }
  return 0;
}

/** How far the wall clock is ahead of virtual time, after the epoch. */
export function wallOffset(state: State): number {
  const { models, outside } = state.context;
  return startOffset(state) + (models[outside].outside?.leadMs(state.resources[outside]) ?? 0);
}

/** The time that a resource stamps things with. */
export function stampTime(state: State): number {
  if (state.skews.length === 0) return state.now + wallOffset(state);
  return state.now + wallOffset(state) - Number(state.skews.some(({ type }) => type === 'stamps'));
}

/** Counts a use of time, and lets pass whatever is to pass before it. Returns whether a reading is to be early. */
export function beginTimeUse(state: State, step: LinkedStep, thread: Thread): boolean {
  const use = ++thread.timeUses;
  if (state.skews.length === 0) return false;
  let isEarly = false;
  for (const skew of state.skews) {
    if (!('use' in skew) || skew.use !== use || skew.thread !== thread.identity.name) continue;
    // Either depends on what all threads have done with the clock.
    step.global = true;
    if (skew.type === 'early') isEarly = true;
    else holdUp(state, state.now + Math.min(skew.ms, slackLeft(state)));
  }
  step.time = thread.time = state.now;
  // No clock is ever seen to go back.
  return isEarly && state.lastReading < state.now && followsPunctualTimer(state, thread);
}

function followsPunctualTimer({ now }: State, { loop }: Thread): boolean {
  return loop.phase === 'timers' && loop.fired?.deadline === now;
}

function offer(state: State, site: SiteId, ...skews: Skew[]): void {
  state.offers = { offer: { skews, site }, previous: state.offers ?? null };
}

const late = ({ identity }: Thread, use: number, ms: number): Skew => ({
  type: 'late',
  thread: identity.name,
  use,
  ms,
});

/** The start that makes `time` the first ms of a second. */
const startFor = (time: number): Skew => ({ type: 'start', ms: (SECOND - (Math.floor(time) % SECOND)) % SECOND });

/** A timer that is about to be set could change places with one of another delay, if either were set later. */
export function offerForTimer(state: State, { request }: LinkedStep, thread: Thread, timer: Timer): void {
  if (state.offers === undefined) return;
  const { timers } = thread.loop;
  const site = request?.site ?? 0;
  const at = firstAfter(timers, timer.deadline);
  const slack = slackLeft(state);
  const gaps = new Set<number>();
  for (let next = at; next < timers.length && timers[next].deadline - timer.deadline <= slack; next++) {
    if (timers[next].delay !== timer.delay) gaps.add(Math.ceil(timers[next].deadline - timer.deadline));
  }
  for (const [position, gap] of [...gaps].entries()) {
    if (position < NEAREST_DEADLINES || position === gaps.size - 1) offer(state, site, late(thread, timer.use, gap));
  }
  // To hold up a timer that was set at this same time would hold up this one with it.
  for (let back = at - 1; back >= 0 && back >= at - NEAREST_DEADLINES; back--) {
    const { deadline, delay, use } = timers[back];
    const gap = Math.floor(timer.deadline - deadline) + 1;
    const isApart = delay !== timer.delay && deadline - delay < timer.deadline - timer.delay;
    if (isApart && gap < state.context.rules.slack) offer(state, site, late(thread, use, gap));
  }
}

/** Whether there may be an earlier reading. It must not depend on other threads' steps: a proof sees them in one order. */
const mayCompare = (state: State, thread: Thread): boolean => thread.hasReadClock || state.threads.length > 1;

/** A reading that is about to be made could differ from an earlier one by more, or by less, or lie in another second. */
export function offerForReading(state: State, { request }: LinkedStep, thread: Thread, isWallClock: boolean): void {
  if (state.offers === undefined) return;
  const { now } = state;
  const site = request?.site ?? 0;
  const use = thread.timeUses;
  if (isWallClock && !thread.hasReadClock) offer(state, site, { type: 'start', ms: SECOND / 2 });
  if (!mayCompare(state, thread)) return;
  if (thread.clockReads === 0 && now > 0) {
    if (isWallClock && now % SECOND !== 0) offer(state, site, startFor(now));
    if (followsPunctualTimer(state, thread)) offer(state, site, { type: 'early', thread: thread.identity.name, use });
  }
  const slack = slackLeft(state);
  if (slack < 1) return;
  offer(state, site, late(thread, use, 1), ...(isWallClock ? [startFor(now + 1)] : []));
  if (slack > 1) offer(state, site, late(thread, use, Math.floor(slack)));
}

/** A call has shown a time stamp of this run, which the program could hold against a reading of its own. */
export function offerForStamp(state: State, { request }: LinkedStep): void {
  if (state.offers === undefined || !mayCompare(state, state.threads[0])) return;
  offer(state, request?.site ?? 0, { type: 'stamps' });
}

/** Whether the run has not yet passed the point at which the skew would act. */
export function isAhead(state: State, skew: Skew): boolean {
  if (skew.type === 'fault') return isFaultAhead(state, skew);
  if ('use' in skew) return skew.use > (state.threads[state.slotOf(skew.thread)]?.timeUses ?? 0);
  return state.lastReading < 0 && !state.hasStamped;
}
