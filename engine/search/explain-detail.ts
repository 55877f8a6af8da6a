import { inDependency } from '../analysis/names.ts';
import { isExplainedByThreads, type StoryInput, storyOf, type Told } from '../analysis/story.ts';
import { transferOf } from '../analysis/transfers.ts';
import type { Engine } from '../hosts/engine.ts';
import { Inspector } from '../hosts/inspector.ts';
import { HeddleError } from '../protocol/error.ts';
import { MAIN, type ThreadName } from '../protocol/names.ts';
import type { Location } from '../protocol/source.ts';
import type { Story } from '../protocol/story.ts';
import { tapeOf } from '../protocol/tape.ts';
import type { Step } from '../protocol/trace.ts';

/** Recording what every task does is slow, so it is done only for runs that are not long, and for few threads. */
const LONGEST_DETAILED = 100_000;
const MOST_TICKS = 20_000_000;
const MOST_SERVERS = 3;

/** A story is still true without what the inspector would add, so a thread that cannot be inspected is told plainly. */
function orNothing<Value>(inspect: () => Value): Value | undefined {
  try {
    return inspect();
  } catch (error) {
    if (error instanceof HeddleError) return undefined;
    throw error;
  }
}

const isCheap = (steps: readonly Step[], thread: ThreadName): boolean =>
  steps.length <= LONGEST_DETAILED &&
  (steps.findLast((step) => step.thread === thread)?.request?.ticks ?? 0) <= MOST_TICKS;

function detailed(inspector: Inspector, run: Told, threads: ReadonlySet<ThreadName>): Told {
  const details = [...threads].flatMap((thread) => {
    const takesTasks = run.steps.some((step) => step.thread === thread && step.event !== undefined);
    const detail =
      takesTasks && isCheap(run.steps, thread)
        ? orNothing(() => inspector.detail(tapeOf(run.steps, thread)))
        : undefined;
    // A list that was cut short would make it seem that things never happened.
    if (detail && !detail.lacksAccesses) return [[thread, detail] as const];
    return detail?.tasks.some(({ isRequest }) => isRequest) ? [[thread, { ...detail, accesses: [] }] as const] : [];
  });
  return { ...run, details: new Map(details) };
}

function callerOf(inspector: Inspector, steps: readonly Step[], step: Step): Location | undefined {
  const thread = step.thread as ThreadName;
  if (!isCheap(steps, thread)) return undefined;
  const tape = tapeOf(steps.slice(0, step.index), thread);
  const frames = orNothing(() => inspector.inspect(tape, { request: tape.answers.length + 1 }))?.frames ?? [];
  return frames.slice(1).find(({ location }) => !inDependency(location))?.location;
}

/** The story, with whatever has to be found out by running threads again: async tasks, their variables, and callers. */
export function inspectedStory(engine: Engine, input: StoryInput): Story {
  const inspector = new Inspector(engine);
  try {
    const { failing, passing, bug } = input;
    // The library's steps are shown at the program's own line already.
    const usesLibrary = failing.steps.some(({ request }) => request?.kind === 'hint' && request.hint.type === 'sync');
    const called = usesLibrary
      ? input
      : { ...input, callerOf: (step: Step) => callerOf(inspector, failing.steps, step) };
    if (isExplainedByThreads(input)) return storyOf(called);
    const servers = failing.steps.filter((step) => transferOf(step)?.type === 'listen').slice(0, MOST_SERVERS);
    const threads = new Set([MAIN, ...[failing.steps[bug.step], ...servers].map(({ thread = MAIN }) => thread)]);
    const withDetail = (run: Told): Told => detailed(inspector, run, threads);
    return storyOf({ ...called, failing: withDetail(failing), passing: passing && withDetail(passing) });
  } finally {
    inspector.close();
  }
}
