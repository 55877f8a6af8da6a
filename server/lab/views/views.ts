import { compareRuns } from '../../../engine/analysis/compare.ts';
import { steeringsIn } from '../../../engine/team/avoid/steerings.ts';
import type { RunId, ViewArgument, ViewName, ViewResult } from '../../contract/index.ts';
import { modeOf } from '../runs/extras.ts';
import type { Run } from '../runs/run.ts';
import { choicesAt } from './choices.ts';
import { cursorOnStep } from './focus.ts';
import { momentOf } from './moment.ts';
import { travel } from './motion.ts';
import { outputPage, raceRows, sourceMarks, storyView } from './tabs.ts';
import { inspectAt, lanesOf } from './tasks.ts';
import { timelineOf } from './timeline.ts';

const MOST_CHARTED_QUANTA = 4000;

type Views = {
  [Name in ViewName]: (run: Run, argument: ViewArgument<Name>, runOf: (id: RunId) => Run) => ViewResult<Name>;
};

export const VIEW_ANSWERS: Views = {
  timeline: (run) => {
    // The first moment builds the indexes that all others use, which is better done before the run is shown.
    momentOf(run, cursorOnStep(run, 0));
    return timelineOf(run);
  },
  steps: (run, { run: id, indices }) => ({
    run: id,
    rows: indices.filter((index) => index < run.steps.length).map((index) => run.row(index)),
  }),
  moment: (run, { cursor }) => momentOf(run, cursor),
  choices: (run, { cursor }) => choicesAt(run, cursor),
  inspect: (run, { cursor, watches }) => inspectAt(run, cursor, watches),
  travel,
  tasks: (run, { thread }) => lanesOf(run, thread),
  source: (run, { path }) => ({ path, text: run.build.source(path) }),
  marks: sourceMarks,
  story: storyView,
  communication: (run, { run: id }) => ({ run: id, ...run.columns.pairs }),
  races: raceRows,
  compare: (run, { other }, runOf) => compareRuns(run, runOf(other)),
  output: (run, { from, thread }) => outputPage(run, from, thread),
  quanta: (run) => {
    const view = modeOf(run);
    const { avoidance } = run.recorded.extras;
    return {
      mode: view && { summary: view.summary, quanta: view.quanta.slice(0, MOST_CHARTED_QUANTA) },
      avoidance: typeof avoidance === 'string' ? avoidance : (steeringsIn(run.recorded)[0]?.text ?? null),
    };
  },
};
