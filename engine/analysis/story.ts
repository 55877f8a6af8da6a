import type { Detail } from '../protocol/inspection.ts';
import type { ThreadName } from '../protocol/names.ts';
import type { Location } from '../protocol/source.ts';
import type { Story, StoryColumn, StoryEvent } from '../protocol/story.ts';
import type { Ending, Step } from '../protocol/trace.ts';
import type { Bug } from './bug.ts';
import { type Cause, contrastCause, interleavedCause } from './causes.ts';
import { partingOf, type Trace } from './compare.ts';
import { decisionAt } from './deciding.ts';
import { Describer, headline, listOf } from './describe.ts';
import { Chronicle, type Happening } from './happenings.ts';
import type { Race } from './races.ts';
import { selectHappenings } from './selection.ts';
import { type WaitGraph, waitGraph } from './waits.ts';

/** A run to tell of. With `details`, the async tasks of those threads get columns of their own. */
export interface Told extends Trace {
  readonly details?: ReadonlyMap<ThreadName, Detail>;
}

export interface StoryInput {
  readonly bug: Bug;
  /** For a bug of kind `race`. */
  readonly race?: Race;
  readonly failing: Told;
  readonly ending: Ending;
  /** The steps of the failing run that are preemptions. */
  readonly preemptions: readonly number[];
  readonly passing: Told | undefined;
  sourceLine(location: Location): string | undefined;
}

type Draft = Omit<StoryEvent, 'column' | 'source'> & { readonly column: StoryColumn };

const MOST_ENDS = 5;

const chronicleOf = ({ steps, sites, details }: Told): Chronicle =>
  new Chronicle(new Describer(steps, sites), details ?? new Map());

/** The happening of a step, or the last one of its thread before it, which for a hint is the access that it is about. */
function happeningAt({ happenings, describer }: Chronicle, index: number): Happening | undefined {
  const { thread } = describer.steps[index];
  return happenings.findLast(({ step, variable }) => step.index <= index && step.thread === thread && !variable);
}

/** The steps that left threads stuck: where each lock was taken, and each wake-up that was missed. */
function stuckKeys(chronicle: Chronicle, { waits }: WaitGraph): Map<Happening, string | null> {
  const keys = new Map<Happening, string | null>();
  const note = (index: number | undefined, text: string): void => {
    const happening = index === undefined ? undefined : happeningAt(chronicle, index);
    if (happening !== undefined && !keys.has(happening)) keys.set(happening, text);
  };
  for (const wait of waits.filter(({ on }) => on !== 'events').slice(0, MOST_ENDS)) {
    const effect = wait.isLock
      ? `takes ${wait.resource}, and never gives it back`
      : `this keeps ${wait.thread} spinning`;
    for (const holder of wait.holders) {
      note(holder.step, effect);
      const kill = chronicle.describer.steps.find(({ type, thread }) => type === 'kill' && thread === holder.thread);
      note(kill?.index, `it still holds ${wait.resource}`);
    }
    note(wait.missed, `${wait.thread} is not asleep yet, so it misses this`);
  }
  return keys;
}

function stuckSummary({ waits, cycle }: WaitGraph, bug: Bug): string {
  const ring = waits.filter(({ thread }) => cycle.includes(thread));
  if (ring.length > 1) {
    const why = ring.every((wait) => wait.isLock) ? ': they took the same locks in different orders' : '';
    return `${listOf(cycle)} are waiting for each other${why}.`;
  }
  if (ring[0]?.isLock) return `${ring[0].thread} asks for a lock that it already holds.`;
  const orphan = waits.find(({ isLock, holders }) => isLock && holders.some(({ fate }) => fate !== 'alive'));
  if (orphan !== undefined) return `${orphan.holders[0].thread} ended while it held a lock, so nobody can release it.`;
  const late = waits.find(({ missed }) => missed !== undefined);
  if (late !== undefined)
    return `A wake-up is lost: ${late.resource} is notified before ${late.thread} goes to sleep on it, and never again.`;
  return bug.kind === 'livelock'
    ? 'The program keeps running, but gets nowhere.'
    : 'The program can neither move nor end.';
}

function raceKeys(chronicle: Chronicle, { earlier, later }: Race): Map<Happening, string | null> {
  const [first, second] = [earlier, later].map((index) => happeningAt(chronicle, index) as Happening);
  return new Map([
    [first, null],
    [second, `no lock, atomic or message orders this after the access by ${first.column.name}`],
  ]);
}

function endsOf(chronicle: Chronicle, bug: Bug, graph: WaitGraph | undefined): Draft[] {
  const { steps } = chronicle.describer;
  const end = (step: Step, text: string, location: Location | undefined): Draft => {
    const column = chronicle.columnOf(step);
    return {
      step: step.index,
      moment: null,
      column,
      text,
      note: null,
      location: location ?? null,
      role: 'end',
      skipped: 0,
    };
  };
  if (bug.kind === 'failure') return [end(steps[bug.step], `fails: ${headline(bug.message)}`, bug.location)];
  const waits = graph?.waits.filter(({ step }) => step >= 0) ?? [];
  const stuck = waits.some(({ on }) => on !== 'events') ? waits.filter(({ on }) => on !== 'events') : waits;
  return stuck.slice(0, MOST_ENDS).map((wait) => end(steps[wait.step], wait.text, wait.location));
}

/** What a story makes of the two runs before it picks its steps. */
function investigate({ bug, race, ending, ...input }: StoryInput) {
  const failing = chronicleOf(input.failing);
  const passing = input.passing && chronicleOf(input.passing);
  const parting = input.passing === undefined ? -1 : partingOf(input.failing, input.passing);
  const graph = 'blocked' in ending && race === undefined ? waitGraph(failing.describer, ending.blocked) : undefined;
  const ends = endsOf(failing, bug, graph);
  const isSelfEvident =
    race !== undefined || graph?.waits.some((wait) => wait.on !== 'events' && wait.holders.length > 0);
  const interleaved = isSelfEvident ? undefined : interleavedCause(failing, passing, Math.max(0, parting));
  const isPlain =
    isSelfEvident || (interleaved === undefined && graph?.waits.some(({ missed }) => missed !== undefined));
  const contrast = passing && !isPlain ? contrastCause(failing, passing, parting, ends[0]?.column) : undefined;
  const cause: Cause | undefined = interleaved ?? contrast;
  return {
    failing,
    passing,
    parting,
    graph,
    ends,
    cause,
    contrast,
    isExplained: isPlain === true || cause !== undefined,
  };
}

/** Whether the steps alone explain the bug, so that finding out what each async task did would add nothing. */
export function isExplainedByThreads(input: StoryInput): boolean {
  const { isExplained, cause } = investigate(input);
  const keys = [...(cause?.keys.keys() ?? [])];
  const threads = new Set(input.failing.steps.map((step) => step.thread));
  threads.delete(undefined);
  return isExplained && threads.size > 1 && keys.every(({ step }) => step.type !== 'effect');
}

export function storyOf(input: StoryInput): Story {
  const { bug, race, preemptions } = input;
  const { failing, passing, parting, graph, ends, cause, contrast } = investigate(input);
  const hasParting = passing !== undefined && parting >= 0 && parting < passing.describer.steps.length;
  const decision = hasParting ? decisionAt(failing, passing, parting, preemptions.includes(parting)) : undefined;
  const stuck = graph && (cause === undefined || cause.type === 'contrast') ? stuckKeys(failing, graph) : [];
  const keys = new Map([...stuck, ...(race ? raceKeys(failing, race) : []), ...(cause?.keys ?? [])]);

  const switches = decision === undefined ? preemptions : [parting, ...preemptions];
  const lastStep = bug.kind === 'failure' || bug.kind === 'race' ? bug.step : failing.describer.steps.length;
  const sleeps = new Set(bug.kind === 'failure' ? [] : ends.map((end) => end.step));
  const shown = selectHappenings(failing, keys, switches, ends, lastStep).filter(
    ({ happening }) => !(happening.step.type === 'sleep' && sleeps.has(happening.step.index)),
  );
  const drafts = shown.map(
    ({ happening, skipped }): Draft => ({
      step: happening.step.index,
      moment: failing.moment(happening),
      column: happening.column,
      text: failing.text(happening),
      note: keys.get(happening) ?? null,
      location: failing.location(happening) ?? null,
      role: keys.has(happening) ? 'key' : 'step',
      skipped,
    }),
  );
  // A thread that fails does so at one moment, while threads that are stuck are so at the end.
  const after = bug.kind === 'failure' ? drafts.findIndex((draft) => draft.step > bug.step) : -1;
  drafts.splice(after < 0 ? drafts.length : after, 0, ...ends);

  const columns = [...new Set(drafts.map((draft) => draft.column))];
  const events = drafts.map((draft) => ({
    ...draft,
    column: columns.indexOf(draft.column),
    source: (draft.location && input.sourceLine(draft.location)) ?? null,
  }));
  const before = events.findIndex(({ step, role }) => step >= parting || role === 'end');
  const summaries = [graph && cause?.type !== 'interleaved' ? stuckSummary(graph, bug) : undefined, cause?.summary];
  if (race !== undefined)
    summaries.push('This is a data race: JavaScript promises little about what such accesses see.');
  const consequence =
    contrast?.instead && !decision?.instead.includes(contrast.instead) ? `, and ${contrast.instead}` : '';
  return {
    kind: bug.kind,
    message: bug.message,
    location: bug.location ?? null,
    summary: summaries.filter(Boolean).join(' ') || (decision ? `It fails when ${decision.text}.` : ''),
    preemptions: preemptions.length,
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
