import type { Watchpoint } from '../../../engine/explore/plan.ts';
import { caveatText } from '../../../engine/protocol/caveat.ts';
import { HeddleError } from '../../../engine/protocol/error.ts';
import { FREE } from '../../../engine/protocol/pacing.ts';
import type { ReplayPackage } from '../../../engine/replay/package.ts';
import { type NumberedRound, type Progress, search } from '../../../engine/search/search.ts';
import type { ExplorationView, RoundRow } from '../../contract/tabs.ts';
import type { ExploreRequest } from '../calls.ts';
import type { Build } from '../runs/build.ts';
import { clip, type Run } from '../runs/run.ts';

const MOST_ROUNDS = 100;
const MOST_SCORES = 64;
const MOST_OUTCOMES = 50;
const MOST_POINTS = 400;

function roundRow({ number, start, simulations, retired }: NumberedRound): RoundRow {
  const first = Math.max(0, retired - MOST_SCORES + 1);
  const { strategy = '', score = 0 } = simulations[retired] ?? {};
  const scores = simulations.slice(first, first + MOST_SCORES).map((simulation) => simulation.score);
  return {
    number,
    start,
    simulations: simulations.length,
    scores,
    retired: { index: retired - first, strategy, score },
  };
}

export interface Exploring {
  readonly build: Build;
  readonly request: ExploreRequest;
  /** The runs that `request.from` and `request.watch` name. */
  readonly from: Run | undefined;
  readonly watched: Run | undefined;
  readonly signal: AbortSignal;
  report(view: ExplorationView): void;
}

/** Searches, reporting as it goes. Returns the package of the bug, if one was found. */
export async function explore({
  build,
  request,
  from,
  watched,
  signal,
  report,
}: Exploring): Promise<ReplayPackage | undefined> {
  let coverage: [number, number][] = [[0, 0]];
  const viewOf = (progress: Progress, result: ExplorationView['result']): ExplorationView => {
    if (coverage.length >= MOST_POINTS) coverage = coverage.filter((_, at) => at % 2 === 0);
    coverage.push([progress.simulations, progress.coverage]);
    const outcomes = progress.outcomes.toSorted((a, b) => b.count - a.count).slice(0, MOST_OUTCOMES);
    return {
      ...{ strategy: request.strategy, from: request.from?.step ?? null, budget: request.seconds, coverage, result },
      seconds: progress.seconds,
      simulations: progress.simulations,
      steps: progress.steps,
      races: progress.races.length,
      rounds: progress.rounds.slice(-MOST_ROUNDS).map(roundRow),
      outcomes: outcomes.map(({ stdout, count }) => ({ stdout: clip(stdout), count })),
    };
  };

  const before = from?.steps.slice(0, request.from?.step).filter(({ chosen }) => chosen);
  const places = watched?.columns.places.filter(({ name }) => request.watch?.places.includes(name)) ?? [];
  let latest: Progress | undefined;
  const onProgress = (progress: Progress): void => {
    latest = progress;
    report(viewOf(progress, null));
  };
  const found = await search(
    {
      program: (from?.engine ?? build.engine(FREE)).program,
      inputs: build.trusted && build.pkg ? build.pkg.inputs : build.inputs,
      rules: from && { abruptExits: false, ...from.recorded.rules },
      services: build.requireServices(),
      strategy: request.strategy,
      seconds: request.seconds,
      prefix: from && before && { ...from.recorded.schedule, choices: before.map(({ actor }) => actor) },
      breakpoints: request.breakpoints,
      watchpoints: places.flatMap(({ stretch }): Watchpoint[] => (stretch ? [stretch] : [])),
    },
    { signal, onProgress },
  ).catch((error: unknown) => {
    // Stop is no fault, however early it comes.
    if (!(error instanceof HeddleError && error.code === 'incomplete' && signal.aborted && latest)) throw error;
    report(viewOf(latest, { verdict: 'stopped', text: error.message }));
  });
  if (!found) return undefined;
  const { verdict, scope, bugs } = found.report;
  const stopped = verdict === 'no-bug-found' && found.stop === 'interrupted';
  const caveats = found.report.caveats.map((caveat) => clip(caveatText(caveat), 500));
  report(
    viewOf(found.progress, {
      verdict: stopped ? 'stopped' : verdict,
      text: clip(bugs[0]?.message ?? scope, 2000),
      caveats,
    }),
  );
  return found.bugs[0]?.pkg;
}
