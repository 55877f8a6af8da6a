import { headline } from '../../../engine/protocol/wording.ts';
import { statusOf } from '../../../engine/replay/package.ts';
import type { RunId } from '../../contract/index.ts';
import type { Cursor } from '../../contract/timeline.ts';
import type { MadeRun, Recipe } from '../calls.ts';
import { bugIn, type Run } from '../runs/run.ts';
import { focusOf } from '../views/focus.ts';

export const lastLine = (stdout: string): string => headline(stdout.slice(-2000).trimEnd().split('\n').at(-1) ?? '');

function recipeOf({ pacing, recorded: { rules, schedule, traceHash, extras } }: Run): Recipe {
  const actors = new Map<string, number>();
  const choices = new Int32Array(schedule.choices.length);
  for (const [at, actor] of schedule.choices.entries()) {
    if (!actors.has(actor)) actors.set(actor, actors.size);
    choices[at] = actors.get(actor) as number;
  }
  return {
    kind: 'schedule',
    pacing: pacing.name,
    rules,
    chance: { seed: schedule.seed, skews: schedule.skews, replies: schedule.replies },
    actors: [...actors.keys()],
    choices,
    traceHash,
    extras,
  };
}

/** A run with the words for it. A branch says where it was changed. */
export interface Described {
  readonly run: Run;
  readonly name: string;
  readonly origin: string;
  readonly focus?: Cursor;
}

export function describeMade(id: RunId, { run, name, origin, focus }: Described, recipe = recipeOf(run)): MadeRun {
  const { recorded } = run;
  const bug = bugIn(run);
  return {
    ...{ id, name, origin, recipe },
    status: statusOf(recorded),
    message: bug ? headline(bug.message) : lastLine(recorded.stdout),
    steps: run.steps.length,
    traceHash: recorded.traceHash,
    focus: focus ?? focusOf(run),
    minimised: recorded.extras.story !== undefined,
    pacing: run.pacing.name,
  };
}
