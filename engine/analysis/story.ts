import { FAULT_NOUNS, faultEffect } from '../protocol/fault.ts';
import type { Detail } from '../protocol/inspection.ts';
import { processOf, type ThreadName } from '../protocol/names.ts';
import type { Location } from '../protocol/source.ts';
import type { Story, StoryColumn, StoryEvent } from '../protocol/story.ts';
import type { Ending, Step } from '../protocol/trace.ts';
import { headline } from '../protocol/wording.ts';
import type { Bug } from './bug.ts';
import { type Cause, errorCause, interleavedCause, staleCause } from './causes.ts';
import { partingOf, type Trace } from './compare.ts';
import { contrastCause } from './contrast.ts';
import { decisionAt } from './deciding.ts';
import { Describer } from './describe.ts';
import { faultSummary, showsFault, sparedStrike, strikesIn } from './faults.ts';
import { Chronicle, type Happening } from './happenings.ts';
import { inDependency, Names } from './names.ts';
import { outageCause } from './outage.ts';
import { commandsOf, crashSummary, failureOf, isCrash } from './processes.ts';
import type { Race } from './races.ts';
import { firstAfter, lastBefore, selectHappenings } from './selection.ts';
import { plainSummary, stuckKeys, stuckOf, stuckSummary } from './standstill.ts';
import { type Timing, timingText } from './timing.ts';
import { arrivalCause, crossingCause, lockCause, orderCause } from './traffic-causes.ts';
import { receivesData } from './transfers.ts';
import { type WaitGraph, waitGraph } from './waits.ts';

/** A run to tell of. With `details`, the async tasks of those threads get columns of their own. */
export interface Told extends Trace {
  readonly details?: ReadonlyMap<ThreadName, Detail>;
}

export interface StoryInput {
  readonly bug: Bug;
  /** For a bug of kind `race`. */
  readonly race?: Race | undefined;
  readonly failing: Told;
  readonly ending: Ending;
  /** The steps of the failing run that are preemptions. */
  readonly preemptions: readonly number[];
  readonly timing?: Timing;
  /** A run on the same engine. */
  readonly passing: Told | undefined;
  sourceLine(location: Location): string | undefined;
  /** The line that called the function in which a step of the failing run was made. */
  callerOf?(step: Step): Location | undefined;
}

const MOST_CRASHES = 3;

type Draft = Omit<StoryEvent, 'column' | 'source'> & { readonly column: StoryColumn };

/** What a story makes of the two runs before it picks its steps. */
interface Findings {
  readonly failing: Chronicle;
  readonly passing: Chronicle | undefined;
  /** The first step that differs, or -1. */
  readonly parting: number;
  readonly graph: WaitGraph | undefined;
  readonly ends: readonly Draft[];
  readonly cause: Cause | undefined;
  readonly contrast: Cause | undefined;
  /** The race or the wait-for graph says it all. */
  readonly isEvident: boolean;
  /** The cause is a timeout during a partition. */
  readonly isOutage?: boolean;
}

function endsOf(chronicle: Chronicle, bug: Bug, graph: WaitGraph | undefined): Draft[] {
  const { steps } = chronicle.describer;
  const end = (step: Step, text: string, place: Location | undefined): Draft => {
    const [column, location] = [chronicle.columnOf(step), place ?? null];
    return { step: step.index, moment: null, column, text, note: null, location, role: 'end', skipped: 0 };
  };
  if (bug.kind === 'failure') return [end(steps[bug.step], `fails: ${headline(bug.message)}`, bug.location)];
  if (graph === undefined)
    return bug.kind === 'race' ? [] : [end(steps[bug.step], 'goes on like this for ever', bug.location)];
  const hasProcesses = commandsOf(steps).size > 0;
  return stuckOf(graph).flatMap(({ step, text, location, on, thread }) => {
    if (step < 0) return [];
    const draft = end(steps[step], text, location);
    // It is the process that is idle, and not whichever of its tasks ran last.
    const first = hasProcesses && on === 'events' ? steps.find((each) => each.thread === thread) : undefined;
    return [first === undefined ? draft : { ...draft, column: chronicle.columnOf(first) }];
  });
}

/** Whether a cause, if there is one, lies in a variable of a library's. */
function isObscure(cause: Cause | undefined): boolean {
  const [first] = cause?.keys.keys() ?? [];
  return first === undefined || (first.variable !== undefined && inDependency(first.variable.location));
}

/** What a driver sends says more than the variables inside it. */
function differenceOf(
  failing: Chronicle,
  passing: Chronicle,
  parting: number,
  end: Draft | undefined,
): Cause | undefined {
  const contrast = contrastCause(failing, passing, parting, end);
  return (
    (isObscure(contrast) ? (orderCause(failing, passing) ?? arrivalCause(failing, passing)) : undefined) ?? contrast
  );
}

function investigate({ bug, race, ending, preemptions, ...runs }: StoryInput): Findings {
  const names = new Names(runs.failing.steps.concat(runs.passing?.steps ?? []), runs.failing.sites);
  const chronicleOf = ({ steps, sites, details }: Told, other: Told | undefined): Chronicle =>
    new Chronicle(new Describer(steps, sites, names), details ?? new Map(), other?.details);
  const failing = chronicleOf(runs.failing, runs.passing);
  const passing = runs.passing && chronicleOf(runs.passing, runs.failing);
  const parting = runs.passing === undefined ? -1 : partingOf(runs.failing, runs.passing);
  const graph = 'blocked' in ending && race === undefined ? waitGraph(failing.describer, ending.blocked) : undefined;
  const ends = endsOf(failing, bug, graph);
  const facts = { failing, passing, parting, graph, ends };

  const isHeld = graph?.waits.some((wait) => wait.on !== 'events' && wait.holders.length > 0);
  if (race !== undefined || isHeld) return { ...facts, cause: undefined, contrast: undefined, isEvident: true };
  const outage = outageCause(failing, passing, bug);
  if (outage !== undefined) return { ...facts, cause: outage, contrast: outage, isEvident: false, isOutage: true };
  const interleaved = interleavedCause(failing, passing, Math.max(0, parting));
  const isEvident = interleaved === undefined && graph !== undefined && stuckSummary(graph) !== undefined;
  const contrast = passing && !isEvident ? differenceOf(failing, passing, parting, ends[0]) : undefined;
  // If the thread that fails ran while the other was stopped, it is what that thread saw that matters.
  const victim = failing.describer.steps[parting - 1]?.thread;
  const failsInGap =
    ends[0]?.column.thread !== victim && [...(contrast?.keys.keys() ?? [])][0]?.column === ends[0]?.column;
  const stale = !isEvident && !failsInGap && preemptions.includes(parting) ? staleCause(failing, parting) : undefined;
  const crash = failing.describer.steps.find(isCrash);
  const error =
    errorCause(failing, bug) ??
    (crash && errorCause(failing, { step: crash.index, message: failureOf(crash).message }, crash.thread));
  // Pools and frameworks take turns at their own variables whenever requests overlap.
  const isIncidental = isObscure(interleaved) && !isObscure(contrast) && failing.describer.steps.some(receivesData);
  const cause =
    lockCause(failing, bug) ??
    crossingCause(failing, passing) ??
    (isIncidental ? undefined : interleaved) ??
    error ??
    stale ??
    contrast;
  const keys = new Map([...(error?.keys ?? []), ...(cause?.keys ?? [])]);
  return { ...facts, cause: cause && { ...cause, keys }, contrast, isEvident };
}

/** Whether threads and their shared memory or messages explain the bug, so that async tasks would add nothing. */
export function isExplainedByThreads(input: StoryInput): boolean {
  const { steps } = input.failing;
  if (!steps.some(({ request }) => request?.kind === 'spawn')) return false;
  if (steps.some(receivesData)) return strikesIn(steps).length > 0 && investigate(input).isOutage === true;
  const { isEvident, cause } = investigate(input);
  return isEvident || (cause !== undefined && [...cause.keys.keys()].every(({ step }) => step.type !== 'effect'));
}

function keysOf({ failing, graph, cause, isEvident }: Findings, race: Race | undefined): Map<Happening, string | null> {
  if (race === undefined)
    return new Map([...(graph && isEvident ? stuckKeys(failing, graph) : []), ...(cause?.keys ?? [])]);
  const [first, second] = [race.earlier, race.later].map((index) => failing.happeningAt(index) as Happening);
  const note = `no lock, atomic or message orders this after the access by ${first.column.name}`;
  return new Map<Happening, string | null>().set(first, null).set(second, note);
}

function draftsOf(input: StoryInput, findings: Findings): Draft[] {
  const { bug, preemptions } = input;
  const { failing, parting, ends } = findings;
  const keys = keysOf(findings, input.race);
  for (const { step, fault } of strikesIn(input.failing.steps)) {
    const happening = failing.happeningAt(step.index);
    if (happening !== undefined) keys.set(happening, `the fault: ${faultEffect(fault)}`);
  }
  const suffered = failing.happenings.filter(({ step, variable }) => variable === undefined && showsFault(step));
  for (const happening of suffered.slice(0, 2)) keys.set(happening, null);
  const others = preemptions.filter((index) => index !== parting);
  const preempted = new Set(others.slice(0, 8).map((index) => lastBefore(failing, index)));
  const resumed = preemptions.includes(parting) ? firstAfter(failing, parting) : undefined;
  const isSudden = bug.kind === 'failure' || bug.kind === 'race';
  const crashes = failing.happenings.filter(({ step, variable }) => variable === undefined && isCrash(step));
  for (const crash of crashes.slice(0, MOST_CRASHES)) keys.set(crash, 'this ends its process');
  const shown = selectHappenings(failing, {
    keys: new Set(keys.keys()),
    resumed,
    switches: parting < 0 ? others : [parting, ...others],
    endColumns: ends.map((end) => end.column),
    lastStep: isSudden ? bug.step : failing.describer.steps.length,
  });
  const isRetold = (happening: Happening): boolean =>
    !isSudden && !keys.has(happening) && !happening.variable && ends.some((end) => end.step === happening.step.index);
  const asideOf = (happening: Happening): string | null => {
    if (happening === resumed && !findings.isEvident) {
      return happening.step.type === 'kill' ? 'so it never gets to go on' : 'this is the step that was held back';
    }
    return preempted.has(happening) ? 'and is then preempted' : null;
  };
  const drafts = shown
    .filter(({ happening }) => !isRetold(happening))
    .map(
      ({ happening, skipped }): Draft => ({
        step: happening.step.index,
        moment: happening.variable?.moment ?? null,
        column: happening.column,
        text: failing.text(happening),
        note: keys.get(happening) ?? asideOf(happening),
        location: failing.location(happening) ?? null,
        role: keys.has(happening) ? 'key' : 'step',
        skipped,
      }),
    );
  // A thread that fails does so at one moment, while threads that are stuck are so at the end.
  const after = bug.kind === 'failure' ? drafts.findIndex((draft) => draft.step > bug.step) : -1;
  return drafts.toSpliced(after < 0 ? drafts.length : after, 0, ...ends);
}

/** Locks are mostly taken in a helper, and it is the line that called it that is at fault. */
function withCaller(draft: Draft, { callerOf, sourceLine, failing }: StoryInput): Draft {
  const step = failing.steps[draft.step];
  const caller = draft.role !== 'step' && step.access?.atomic ? callerOf?.(step) : undefined;
  if (caller === undefined) return draft;
  return { ...draft, caller: { location: caller, source: sourceLine(caller) ?? null } };
}

/** Threads and tasks go by name, but one that only fails at the end comes last. */
function columnsOf(drafts: readonly Draft[]): StoryColumn[] {
  const isEarly = (column: StoryColumn): boolean => {
    const first = drafts.findIndex((draft) => draft.column === column);
    return first <= Math.max(drafts.findLastIndex(({ role }) => role === 'key') - 1, 0) || drafts[first].role === 'key';
  };
  const byName = (a: StoryColumn, b: StoryColumn): number =>
    a.thread === b.thread
      ? (a.task ?? 0) - (b.task ?? 0)
      : a.thread.length - b.thread.length || (a.thread < b.thread ? -1 : 1);
  const columns = [...new Set(drafts.map((draft) => draft.column))];
  return [...columns.filter(isEarly).sort(byName), ...columns.filter((column) => !isEarly(column))];
}

export function storyOf(input: StoryInput): Story {
  const { bug, race, preemptions } = input;
  const findings = investigate(input);
  const { failing, passing, graph, cause, contrast, isEvident } = findings;
  const spared = input.passing && sparedStrike(input.failing.steps, input.passing.steps);
  const parting = spared?.step.index ?? findings.parting;
  const hasParting =
    passing !== undefined &&
    parting >= 0 &&
    parting < Math.min(passing.describer.steps.length, input.failing.steps.length);
  const noun = spared && FAULT_NOUNS[spared.fault.kind];
  const decision = spared
    ? { text: `${spared.step.thread} meets ${noun}`, instead: `there is no ${noun?.slice(2)}` }
    : hasParting
      ? decisionAt(failing, passing, parting, preemptions.includes(parting), input.timing?.skews)
      : undefined;
  const drafts = draftsOf(input, findings).map((draft) => (graph === undefined ? draft : withCaller(draft, input)));
  const columns = columnsOf(drafts);
  const events = drafts.map((draft) => ({
    ...draft,
    column: columns.indexOf(draft.column),
    source: (draft.location && input.sourceLine(draft.location)) ?? null,
  }));
  const before = events.findIndex(({ step, role }) => step >= parting || role === 'end');

  const timing = input.timing && timingText(input.timing);
  const raceSummary = race && 'This is a data race: JavaScript promises little about what such accesses see.';
  const fallback = spared
    ? ''
    : decision
      ? `It goes wrong when ${decision.text}.`
      : bug.kind === 'failure'
        ? ''
        : plainSummary(bug.kind);
  const consequence =
    contrast?.instead && !decision?.instead.includes(contrast.instead) ? `, and ${contrast.instead}` : '';
  const summary = raceSummary ?? cause?.summary ?? (graph && isEvident ? stuckSummary(graph) : undefined) ?? fallback;
  const processes = [...commandsOf(input.failing.steps)]
    .filter(([thread]) => columns.some((column) => processOf(column.thread) === thread))
    .map(([thread, command]) => ({ thread, command }));
  return {
    kind: bug.kind,
    message: bug.message,
    location: bug.location ?? null,
    summary: [faultSummary(input.failing), summary, crashSummary(input.failing.steps.filter(isCrash))]
      .filter(Boolean)
      .join(' '),
    preemptions: preemptions.length,
    ...(timing === undefined ? {} : { timing }),
    ...(processes.length === 0 ? {} : { processes }),
    columns,
    events,
    deciding: decision ? { step: parting, before: before < 0 ? events.length : before, text: decision.text } : null,
    passing: decision
      ? `In the nearest passing schedule, ${decision.instead}${consequence}.`
      : `No passing schedule was found nearby: the ${bug.kind} may not depend on timing.`,
    waits: (graph?.waits ?? []).map(({ thread, resource, holders, text, step }) => ({
      thread,
      resource: resource ?? null,
      holders: holders.map((holder) => holder.thread),
      text,
      step,
      inCycle: graph?.cycle.includes(thread) ?? false,
    })),
  };
}
