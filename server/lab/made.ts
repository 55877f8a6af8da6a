import { headline } from '../../engine/analysis/words.ts';
import { statusOf } from '../../engine/replay/package.ts';
import type { RunId } from '../contract.ts';
import type { MadeRun, Recipe } from './calls.ts';
import { storyOf } from './extras.ts';
import { bugIn, type Run } from './run.ts';

export const lastLine = (stdout: string): string => headline(stdout.slice(-2000).trimEnd().split('\n').at(-1) ?? '');

function recipeOf({ recorded: { rules, schedule, traceHash, extras } }: Run): Recipe {
  const actors = new Map<string, number>();
  const choices = new Int32Array(schedule.choices.length);
  for (const [at, actor] of schedule.choices.entries()) {
    if (!actors.has(actor)) actors.set(actor, actors.size);
    choices[at] = actors.get(actor) as number;
  }
  return { kind: 'schedule', rules, seed: schedule.seed, actors: [...actors.keys()], choices, traceHash, extras };
}

/** The step that says most about a run: where its bug is decided or shows, or else its first read of another's write. */
function focusOf(run: Run): number {
  const story = run.recorded.extras.story === undefined ? null : storyOf(run);
  const bug = bugIn(run);
  if (story?.deciding) return story.deciding.step;
  if (bug) return bug.kind === 'failure' ? bug.step : run.steps.length;
  const { pairs, lane } = run.columns;
  const pair = pairs.to.findIndex((to, at) => lane[to] !== lane[pairs.from[at]]);
  return pairs.to[Math.max(0, pair)] ?? 0;
}

export function describeMade(id: RunId, run: Run, name: string, origin: string, recipe = recipeOf(run)): MadeRun {
  const { recorded } = run;
  const bug = bugIn(run);
  return {
    ...{ id, name, origin, recipe },
    status: statusOf(recorded),
    message: bug ? headline(bug.message) : lastLine(recorded.stdout),
    steps: run.steps.length,
    traceHash: recorded.traceHash,
    focus: focusOf(run),
    minimised: recorded.extras.story !== undefined,
    paced: run.paced,
  };
}
