import type { Choices } from '../../contract/moment.ts';
import type { Cursor } from '../../contract/timeline.ts';
import type { Run } from '../runs/run.ts';
import { movesAt } from './moves.ts';
import { seenIn, targetsOf } from './targets.ts';
import { taskTargetsOf } from './task-targets.ts';

export function choicesAt(run: Run, cursor: Cursor): Choices {
  const { step, line } = cursor;
  if (!run.canBranch) return { window: null, value: null, targets: [], moves: [] };
  const moves = run.build.trusted && step < run.steps.length ? movesAt(run, step) : [];
  const targets = line === null ? targetsOf(run, step) : taskTargetsOf(run, cursor);
  const reach = targets.flatMap(({ value, at, change }) => {
    if (value === null) return [];
    return change.type === 'reorder'
      ? [at, change.first, change.second + 1]
      : [at - 0.25, at + 0.25, step - 0.25, step + 0.25];
  });
  const value = line === null && targets.length > 0 ? seenIn(run, run.steps[step]) : null;
  return {
    value,
    window: reach.length === 0 ? null : { from: Math.min(...reach), to: Math.max(...reach) },
    targets,
    moves,
  };
}
