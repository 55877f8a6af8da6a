import { inDependency } from '../../../engine/analysis/names.ts';
import { OwnLines } from '../../../engine/analysis/own-lines.ts';
import { transferOf } from '../../../engine/analysis/transfers.ts';
import type { Location } from '../../../engine/protocol/source.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import { storyOf } from '../runs/extras.ts';
import type { Run } from '../runs/run.ts';
import { type Study, studyOf } from '../runs/study.ts';
import { LONGEST_ALWAYS_DETAILED } from './tasks.ts';

const lines = new WeakMap<Study, OwnLines>();

function ownLine(run: Run, step: Step): Location | undefined {
  const asker = run.describer.asker(step);
  if (asker !== undefined) return ownLine(run, asker);
  if (step.event !== undefined || step.thread === undefined) return undefined;
  const study = studyOf(run, step.thread);
  if (!lines.has(study)) lines.set(study, new OwnLines(study.detail));
  return lines.get(study)?.before(study.requestAt(step.index));
}

/** The line of a step. For what a driver or a framework sends, it is the program's line that asked, if that is known. */
export function locationOf(run: Run, step: Step): Location | undefined {
  const location = run.describer.location(step);
  if ((location !== undefined && !inDependency(location)) || transferOf(step) === undefined) return location;
  if (run.build.trusted && run.steps.length <= LONGEST_ALWAYS_DETAILED) return ownLine(run, step) ?? location;
  const story = run.recorded.extras.story === undefined ? undefined : storyOf(run);
  return story?.events.find((event) => event.step === step.index && event.moment === null)?.location ?? location;
}
