import type { Machine, Snapshot } from '../../machine/machine.ts';
import { mix, mixText } from '../../protocol/hash.ts';
import { needsAnswer } from '../../protocol/kinds.ts';
import type { Step } from '../../protocol/trace.ts';
import { traitsOf } from '../../resources/definitions.ts';
import type { Rng } from '../rng.ts';
import type { Work } from '../strategy.ts';
import { FairPolicy, PAUSE_MOVES, playFairly } from './fair.ts';

// Nothing can tell a loop that never ends from one that counts to a large number, except running it. So a run is only
// called a livelock on strong evidence: other schedules end, and this one, played fairly for far longer than any of
// them, keeps repeating itself with no deadline in sight.

/** How many steps of fair scheduling the run must outlast. */
export const LIVELOCK_STEPS = 200_000;

/** ...and how many, if it never waits for anything: a turn of such a loop is cheap, so programs allow many. */
const THOROUGH_STEPS = 800_000;

/** A loop that reads the clock may be waiting for a time, so it must outlast THOROUGH_STEPS or this many ms. */
const LIVELOCK_MS = 10 * 60_000;

/** With a low `--max-steps`, a run must still be this many times as long as any that ended. */
const LONGER = 10;

/**
 * Plays on a run that is much longer than those that ended, until it ends, is found to be a livelock, or reaches the
 * machine's limit. For a livelock, returns a length at which the run has been round its loop a few times.
 */
export function* examine(machine: Machine, rng: Rng, longest: number): Work<number | undefined> {
  const { maxSteps } = machine.rules;
  for (let goal = machine.length + Math.max(LIVELOCK_STEPS, LONGER * longest); ; goal *= 2) {
    yield* playFairly(machine, rng, goal);
    const { ending } = machine;
    if (ending !== undefined && ending.status !== 'limit') return undefined;
    const longEnough = machine.length >= Math.min(maxSteps, goal) && machine.length >= LONGER * longest + 1000;
    const loopsFrom = longEnough
      ? findLoop(machine.trace(), machine.length >= Math.min(maxSteps, THOROUGH_STEPS))
      : undefined;
    if (loopsFrom !== undefined || ending !== undefined) return loopsFrom;
  }
}

/**
 * Whether some schedule ends with the same answers to `choose` as the machine's run has had. An input that makes the
 * program a service is no livelock. Leaves the machine as it was.
 */
export function* endsWithSameInputs(machine: Machine, start: Snapshot, rng: Rng, cap: number): Work<boolean> {
  const choices = machine.trace().filter(({ request }) => request?.kind === 'choose');
  if (choices.length === 0) return true;
  const end = machine.snapshot();
  const fair = new FairPolicy(rng);
  let ends = false;
  for (let attempt = 0; attempt < 200 && !ends; attempt++) {
    machine.restore(start);
    const left = choices.filter(({ index }) => index >= machine.length && index < cap);
    while (machine.ending === undefined && machine.length < cap) {
      const { actor, kind, thread } = fair.pick(machine.moves);
      const at = kind === 'choose' ? left.findIndex((choice) => choice.thread === thread) : -1;
      const same = at < 0 ? undefined : left.splice(at, 1)[0].actor;
      machine.step(same !== undefined && machine.moveOf(same) ? same : actor);
      if (machine.length % PAUSE_MOVES === 0) yield;
    }
    ends = machine.ending?.status === 'ok';
  }
  machine.restore(end);
  return ends;
}

const isPoll = ({ event, type }: Step): boolean => event !== undefined || type === 'wake';

const changes = ({ access, writes }: Step): boolean => writes.length > 0 || access?.before !== access?.after;

/**
 * Where the run has settled into its loop, if its second half does nothing that its first half did not. `isLast` says
 * that it can be run no further, or need not be.
 */
function findLoop(steps: readonly Step[], isLast: boolean): number | undefined {
  const half = steps.length >> 1;
  const tail = steps.slice(half);
  const polls = tail.some(isPoll);
  // The machine parks a loop that changes nothing, unless it has found that the loop ends.
  if (!polls && !(isLast && tail.some(changes))) return undefined;
  const deeds = deedsOf(steps, polls);
  const repeated = new Set(deeds.slice(half));
  const seen = new Set<number>();
  let settled = 0;
  for (const [index, deed] of deeds.entries()) {
    if (!seen.has(deed) || !repeated.has(deed)) settled = index;
    seen.add(deed);
  }
  if (settled >= half || awaitsDeadline(steps, half)) return undefined;
  const readsClock = tail.some(({ request }) => request?.kind === 'clock');
  const waited = steps[steps.length - 1].time - steps[settled].time;
  if (readsClock && waited < LIVELOCK_MS && steps.length < THOROUGH_STEPS) return undefined;
  return Math.min(steps.length, settled + 200);
}

/**
 * What each step did, leaving out what changes by itself in a loop: ids, times and text. A loop that `polls` may also
 * count its tries in shared memory, so there a value counts only when another thread gets to see it.
 */
function deedsOf(steps: readonly Step[], polls: boolean): number[] {
  const writers = new Map<number, string | undefined>();
  return steps.map(({ request, access, thread, event, type }) => {
    const deed = mixText(mixText(mix(0, request?.site ?? 0), thread ?? ''), event?.type ?? request?.kind ?? type);
    if (request?.kind === 'call' || request?.kind === 'submit') return mixText(deed, traitsOf(request)?.subject ?? '');
    if (request?.kind === 'setTimer') return mix(deed, Math.ceil(Math.log2(1 + request.delay)));
    if (access === undefined || request === undefined) return deed;
    const place = mix(mixText(0, access.buffer), access.offset);
    const counts = !polls || (needsAnswer(request) && writers.get(place) !== thread);
    if (access.writes) writers.set(place, thread);
    return mixText(mix(deed, place), counts ? String(access.before) : '');
  });
}

/** Whether a timer or a timeout from before step `half` is still to come. It may be what ends the loop. */
function awaitsDeadline(steps: readonly Step[], half: number): boolean {
  const now = steps[steps.length - 1].time;
  const pending = new Map<string, Step>();
  const ended = new Set<string | undefined>();
  for (const step of steps) {
    const { request, event, thread } = step;
    if (step.type === 'kill' || request?.kind === 'exit') ended.add(thread);
    else if (event?.type === 'woken') pending.delete(`${thread} ${event.id}`);
    else if (step.type === 'wake') pending.delete(`${thread}`);
    else if (request?.kind === 'clearTimer') pending.delete(`${thread} ${request.id}`);
    else if (request?.kind === 'setTimer' || request?.kind === 'waitAsync')
      pending.set(`${thread} ${request.id}`, step);
    else if (step.type === 'sleep') pending.set(`${thread}`, step);
  }
  return [...pending.values()].some(({ request, index, time, thread, answer }) => {
    if (index >= half || ended.has(thread) || answer === 'not-equal' || request === undefined) return false;
    const delay = request.kind === 'setTimer' ? request.delay : 'timeout' in request ? request.timeout : null;
    return delay !== null && time + delay > now;
  });
}
