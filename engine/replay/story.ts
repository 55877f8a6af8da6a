import * as z from 'zod/mini';
import { bugOf, endlessBug, preemptionsOf } from '../analysis/bug.ts';
import { storyOf } from '../analysis/story.ts';
import { StoredInputs } from '../hosts/inputs.ts';
import { HeddleError } from '../protocol/error.ts';
import type { Story } from '../protocol/story.ts';
import { type RecordedRun, type ReplayPackage, sitesOf, statusOf } from './package.ts';
import { sourceLines } from './source-lines.ts';

const text = z.string();
const whole = z.int();
const place = z.object({ file: text, line: whole, column: whole });
const location = z.nullable(place);

const STORY = z.object({
  kind: z.enum(['failure', 'deadlock', 'livelock', 'race']),
  message: text,
  location,
  summary: text,
  preemptions: whole,
  timing: z.optional(text),
  processes: z.optional(z.array(z.object({ thread: text, command: text }))),
  columns: z.array(z.object({ name: text, thread: text, task: z.nullable(whole) })),
  events: z.array(
    z.object({
      step: whole,
      moment: z.nullable(z.object({ request: whole, line: z.optional(whole) })),
      column: whole,
      text,
      note: z.nullable(text),
      location,
      source: z.nullable(text),
      caller: z.optional(z.object({ location: place, source: z.nullable(text) })),
      role: z.enum(['step', 'key', 'end']),
      skipped: whole,
    }),
  ),
  deciding: z.nullable(z.object({ step: whole, before: whole, text })),
  passing: text,
  waits: z.array(
    z.object({
      thread: text,
      resource: z.nullable(text),
      holders: z.array(text),
      text,
      step: whole,
      inCycle: z.boolean(),
    }),
  ),
});

/**
 * The story of a package's run, or undefined if it has no bug. For a run that was saved without one, it is told from
 * the trace alone. None of the program is run.
 */
export function storyIn(pkg: ReplayPackage, run: RecordedRun): Story | undefined {
  if (run.extras.story !== undefined) {
    const { data: story } = STORY.safeParse(run.extras.story);
    if (story?.events.every(({ column }) => column >= -1 && column < story.columns.length)) return story;
    throw new HeddleError('damaged', `The package is damaged: the story of its schedule "${run.name}" cannot be read`);
  }
  const { steps, ending } = run;
  const sites = sitesOf(run);
  const isEndless = ending.status === 'limit' && statusOf(run) === 'livelock';
  const bug = isEndless ? endlessBug(steps, sites) : bugOf(ending, steps, sites);
  if (bug === undefined) return undefined;
  const sourceLine = sourceLines(new StoredInputs(pkg.inputs));
  const preemptions = preemptionsOf(steps, ending);
  return {
    ...storyOf({ bug, failing: { steps, sites }, ending, preemptions, passing: undefined, sourceLine }),
    passing: '',
  };
}
