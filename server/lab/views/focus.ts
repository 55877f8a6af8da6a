import { MAIN } from '../../../engine/protocol/names.ts';
import type { Story, StoryEvent } from '../../../engine/protocol/story.ts';
import { type Cursor, GLYPH } from '../../contract/timeline.ts';
import { storyOf } from '../runs/extras.ts';
import { labelOf } from '../runs/glyph.ts';
import { bugIn, type Run } from '../runs/run.ts';
import { studyOf } from '../runs/study.ts';
import { LONGEST_ALWAYS_DETAILED, lanesOf } from './tasks.ts';

// Where to put the cursor when a run is first shown.

const TAKING_IN = new Set([GLYPH.read, GLYPH.atomicRead, GLYPH.resourceRead, GLYPH.receive]);

export const cursorOnStep = (run: Run, step: number): Cursor => ({
  step,
  thread: run.steps[step]?.thread ?? MAIN,
  line: null,
});

export function cursorOfEvent(run: Run, story: Story, { step, moment, column, role }: StoryEvent): Cursor {
  const thread = story.columns[column]?.thread ?? MAIN;
  if (moment?.line !== undefined && run.build.trusted) return studyOf(run, thread).cursorOf(moment);
  const stuck = role === 'end' && story.waits.length > 0;
  return { step: stuck ? run.steps.length : Math.max(0, Math.min(step, run.steps.length)), thread, line: null };
}

/** The switch itself is often just the clock, or a thread's start. What it decides is what a key step then sees. */
function decidingStep(run: Run, story: Story): Cursor | undefined {
  const keys = story.events.filter(({ role }) => role === 'key');
  const reading = keys.find(({ step, moment }) => moment !== null || TAKING_IN.has(run.columns.glyph[step]));
  const event = reading ?? keys.find(({ step }) => step >= (story.deciding?.step ?? 0)) ?? keys.at(-1);
  if (event !== undefined) return cursorOfEvent(run, story, event);
  return story.deciding ? cursorOnStep(run, story.deciding.step) : undefined;
}

/** The first read of something that another thread or task wrote. */
function firstExchange(run: Run): Cursor | undefined {
  const { pairs, lane, threads } = run.columns;
  const across = pairs.to.find((to, at) => lane[to] !== lane[pairs.from[at]]);
  if (across !== undefined) return cursorOnStep(run, across);
  const isStudied = run.build.trusted && threads.length === 1 && run.steps.length <= LONGEST_ALWAYS_DETAILED;
  const { accesses = [] } = isStudied ? lanesOf(run, MAIN) : {};
  const access = accesses.find(({ source, task }) => source >= 0 && accesses[source].task !== task);
  const read = pairs.to.find((to) => TAKING_IN.has(run.columns.glyph[to]) && labelOf(run.steps[to]) !== '');
  return access?.cursor ?? (read === undefined ? undefined : cursorOnStep(run, read));
}

function bestCursor(run: Run): Cursor | undefined {
  const story = run.recorded.extras.story === undefined ? null : storyOf(run);
  const bug = bugIn(run);
  if (bug === undefined) return firstExchange(run);
  return (story && decidingStep(run, story)) ?? cursorOnStep(run, bug.kind === 'failure' ? bug.step : run.steps.length);
}

export function focusOf(run: Run): Cursor {
  try {
    return bestCursor(run) ?? cursorOnStep(run, run.steps.find((step) => run.describer.location(step))?.index ?? 0);
  } catch {
    // A thread that cannot be inspected says so in its own panel, and the run can still be shown.
    return cursorOnStep(run, 0);
  }
}
