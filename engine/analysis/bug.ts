import type { ThreadName } from '../protocol/names.ts';
import type { BugKind } from '../protocol/report.ts';
import type { Request } from '../protocol/request.ts';
import type { Location, SiteTable } from '../protocol/source.ts';
import type { Ending, Step } from '../protocol/trace.ts';
import { isOwnStep } from '../protocol/trace.ts';
import { baseName } from '../protocol/wording.ts';
import { Describer } from './describe.ts';
import { shortLocation } from './names.ts';
import type { Race } from './races.ts';
import { waitGraph } from './waits.ts';

export interface Bug {
  readonly kind: BugKind;
  readonly message: string;
  readonly location: Location | undefined;
  /** Equal for two runs that show the same bug, also in different engines. */
  readonly identity: string;
  /** The step at which the bug shows. */
  readonly step: number;
}

const placeOf = (location: Location | undefined): string => (location ? shortLocation(location) : '?');

/** The first line of a message without the values in it, which differ from one schedule to the next. */
export function gistOf(message: string): string {
  const [firstLine] = message.trim().split('\n');
  return firstLine.replace(/'[^']*'|"[^"]*"|\[[^\]]*\]|\{.*\}|-?\w*\d[\w.,]*/g, '#').slice(0, 120);
}

export const unfinishedIdentity = (call: string): string => `deadlock in ${call}`;

/** What tells the bug of this ending from others. Undefined if it has none. Cheap: it needs no trace. */
export function identityOf(ending: Ending, sites: SiteTable): string | undefined {
  if (ending.status === 'ok' || ending.status === 'limit') return undefined;
  if (ending.status === 'failure') {
    const { location, message } = ending.failure;
    return `failure ${placeOf(location ?? sites.site(ending.site))} ${gistOf(message)}`;
  }
  const call = ending.blocked[0]?.call;
  if (call !== undefined) return unfinishedIdentity(call);
  // An idle thread is at no line, and neither is one that has run out of work.
  const stuck = ending.blocked.filter(({ on }) => on !== 'events' && on !== 'await');
  const places = new Set(stuck.map(({ request }) => placeOf(sites.site(request.site))));
  return `${ending.status} ${[...places].sort().join(' ')}`;
}

/** The bug that a run ended in, if any. */
export function bugOf(ending: Ending, steps: readonly Step[], sites: SiteTable): Bug | undefined {
  if (ending.status === 'ok' || ending.status === 'limit') return undefined;
  const identity = identityOf(ending, sites) as string;
  if (ending.status === 'failure') {
    const { message } = ending.failure;
    const site = ending.failure.location ?? sites.site(ending.site);
    const location = site && { file: site.file, line: site.line, column: site.column };
    // A worker's error ends the program only later, in the main thread.
    const origin = steps.find(({ request }) => request?.kind === 'exit' && request.failure?.message === message);
    const last = origin ?? steps[steps.length - 1];
    // ...and between a failed assertion and the exit, `finally` blocks and exit handlers run.
    const assertion = steps.findLast(({ request, thread }) => {
      const hasFailed = request?.kind === 'hint' && request.hint.type === 'assertion' && !request.hint.passed;
      return hasFailed && thread === last.thread && placeOf(sites.site(request.site)) === placeOf(location);
    });
    return { kind: 'failure', message, location, identity, step: (assertion ?? last).index };
  }
  const { waits } = waitGraph(new Describer(steps, sites), ending.blocked);
  const stuck = waits.some(({ on }) => on !== 'events') ? waits.filter(({ on }) => on !== 'events') : waits;
  const told = stuck.slice(0, 3).map(({ thread, text }) => `${thread} ${text}`);
  if (stuck.length > told.length) told.push(`${stuck.length - told.length} more cannot move either`);
  const location = stuck.find((wait) => wait.location !== undefined)?.location;
  return { kind: ending.status, message: told.join('; '), location, identity, step: steps.length - 1 };
}

export const ENDLESS = 'livelock polling';

/** The bug of a run that was cut off at the limit, for a caller who knows that other schedules end. */
export function endlessBug(steps: readonly Step[], sites: SiteTable): Bug {
  const timer = steps.findLast((step) => step.event?.type === 'timer');
  const busy = timer !== undefined && timer.index > steps.length / 2 ? timer : steps.findLast((step) => step.thread);
  const location = busy && new Describer(steps, sites).location(busy);
  const message = `${busy?.thread} keeps ${busy === timer ? 'polling on a timer' : 'going round'}, where other schedules end`;
  return { kind: 'livelock', message, location, identity: ENDLESS, step: steps.length - 1 };
}

export function raceIdentity(race: Race, steps: readonly Step[], sites: SiteTable): string {
  const places = [race.earlier, race.later].map((index) => {
    const site = sites.site((steps[index].request as Request).site);
    return site === undefined ? '?' : `${baseName(site.file)}:${site.line}:${site.column}`;
  });
  return `race ${places.sort().join(' ')}`;
}

export function raceBug(race: Race, steps: readonly Step[], sites: SiteTable): Bug {
  const describer = new Describer(steps, sites);
  const [first, second] = [steps[race.earlier], steps[race.later]].map((step) => {
    const verb = step.access?.writes ? 'write' : 'read';
    return `the ${verb} by ${step.thread} at ${placeOf(describer.location(step))}`;
  });
  return {
    kind: 'race',
    message: `Nothing orders ${first} and ${second}, both of ${describer.place(steps[race.later])}`,
    location: describer.location(steps[race.later]),
    identity: raceIdentity(race, steps, sites),
    step: race.later,
  };
}

/** Whether a step is a move of its own thread, rather than something that happens to it. */
export function isThreadMove(step: Step): boolean {
  return step.chosen && isOwnStep(step);
}

/**
 * The steps that took the turn from a thread that could have gone on, as far as a trace shows it. A thread that never
 * moves again counts only if it was stopped between two accesses.
 */
export function preemptionsOf(steps: readonly Step[], ending?: Ending): number[] {
  const interrupted = new Map<ThreadName, { last: Step; by: number }>();
  const preemptions: number[] = [];
  let last: Step | undefined;
  for (const step of steps) {
    if (!step.chosen) continue;
    const moves = isThreadMove(step);
    if (last !== undefined && !(moves && step.thread === last.thread)) {
      interrupted.set(last.thread as ThreadName, { last, by: step.index });
    }
    last = moves ? step : undefined;
    const interruption = moves ? interrupted.get(step.thread as ThreadName) : undefined;
    if (interruption === undefined) continue;
    interrupted.delete(step.thread as ThreadName);
    const wasBlocked = step.type === 'wake' || step.actor !== step.thread || step.watched.length > 0;
    if (!wasBlocked) preemptions.push(interruption.by);
  }
  if (ending !== undefined && 'blocked' in ending) for (const { thread } of ending.blocked) interrupted.delete(thread);
  for (const { last, by } of interrupted.values()) if (last.access && last.type === 'request') preemptions.push(by);
  return preemptions.sort((a, b) => a - b);
}
