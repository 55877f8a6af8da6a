import { createHash } from 'node:crypto';
import { join, parse } from 'node:path';
import { type Bug, bugOf, ENDLESS, endlessBug, identityOf, raceBug, raceIdentity } from '../analysis/bug.ts';
import { faultReports } from '../analysis/faults.ts';
import { type Race, racesOf } from '../analysis/races.ts';
import { checkFailure } from '../analysis/refusals.ts';
import type { StoryInput } from '../analysis/story.ts';
import { timingOf } from '../analysis/timing.ts';
import type { Suspect } from '../explore/findings.ts';
import { type Minimised, minimise, pairOnly, type Trial } from '../explore/minimise/minimise.ts';
import { exactly, Trials } from '../explore/minimise/trials.ts';
import { Engine } from '../hosts/engine.ts';
import { prewarmHost } from '../hosts/workers.ts';
import { Machine } from '../machine/machine.ts';
import { HeddleError } from '../protocol/error.ts';
import type { Rules } from '../protocol/program.ts';
import type { BugReport } from '../protocol/report.ts';
import type { SiteTable } from '../protocol/source.ts';
import type { Story } from '../protocol/story.ts';
import { StuckError } from '../protocol/stuck.ts';
import type { Step } from '../protocol/trace.ts';
import { baseName } from '../protocol/wording.ts';
import { type ReplayPackage, sitesOf } from '../replay/package.ts';
import { divergence, type RunToRecord, recordPackage } from '../replay/record.ts';
import { saveBug, savingNotes } from '../replay/save.ts';
import { sourceLines } from '../replay/source-lines.ts';
import { traceHash } from '../replay/trace-hash.ts';
import { CalmScheduler } from '../schedule/calm.ts';
import { runToEnd } from '../schedule/scheduler.ts';
import { reduceWithServices } from './confirm-with-services.ts';
import { inspectedStory } from './explain-detail.ts';

/** A bug that has been replayed in fresh hosts. */
export interface FoundBug {
  /** Its `package` is empty if none was written. */
  readonly report: BugReport;
  readonly story: Story;
  /** The failing run first, with the story in its `extras`, and then the passing run if one was found. */
  readonly pkg: ReplayPackage;
  /** What else its reader must be told, such as that its package holds a secret. */
  readonly notes: readonly string[];
}

interface Checked extends RunToRecord {
  readonly rules: Rules;
  readonly trial: Trial;
}

function raceIn(steps: readonly Step[], sites: SiteTable, identity: string): Race | undefined {
  return racesOf(steps).find((race) => raceIdentity(race, steps, sites) === identity);
}

function hiddenNondeterminism(detail: string): HeddleError {
  return new HeddleError(
    'nondeterminism',
    `Hidden nondeterminism: a schedule did not repeat in fresh hosts. ${detail}`,
  );
}

/** A run that could not be followed to its end may have diverged long before. This finds where. */
function firstDifference(
  engine: Engine,
  rules: Rules,
  trial: Pick<Trial, 'schedule' | 'steps'>,
): HeddleError | undefined {
  const fresh = new Engine(engine.program, engine.inputs);
  try {
    const machine = new Machine(fresh.world, rules, trial.schedule);
    for (const actor of trial.schedule.choices) {
      if (machine.moveOf(actor) === undefined) break;
      machine.step(actor);
    }
    const steps = machine.trace();
    return traceHash(steps, fresh) === traceHash(trial.steps, engine)
      ? undefined
      : divergence(trial.steps, engine, steps, fresh);
  } finally {
    fresh.close();
  }
}

/** A short proof may never rerun a thread, and so not notice hidden nondeterminism. This repeats one of its runs. */
export function confirmProof(engine: Engine, rules: Rules, seed: number): void {
  const machine = new Machine(engine.world, rules, { seed });
  runToEnd(machine, new CalmScheduler());
  const difference = firstDifference(engine, rules, { schedule: machine.schedule(), steps: machine.trace() });
  if (difference !== undefined) throw hiddenNondeterminism(difference.message);
}

/** Runs the trials again in fresh hosts, which must do just the same. */
function replayed(engine: Engine, rules: Rules, runs: readonly Checked[]): ReplayPackage {
  let pkg: ReplayPackage;
  try {
    pkg = recordPackage(engine.program, engine.inputs, rules, runs);
  } catch (error) {
    if (!(error instanceof HeddleError && error.code === 'divergence')) throw error;
    throw hiddenNondeterminism(
      (runs.map((run) => firstDifference(engine, run.rules, run.trial)).find(Boolean) ?? error).message,
    );
  }
  pkg.runs.forEach((run, index) => {
    const { steps, ending } = runs[index].trial;
    const isSame = run.traceHash === traceHash(steps, engine) && run.ending.status === ending.status;
    if (!isSame) throw hiddenNondeterminism(divergence(steps, engine, run.steps, sitesOf(run)).message);
  });
  return pkg;
}

function reduce(suspect: Suspect, engine: Engine, rules: Rules): Minimised {
  const { kind, key, schedule, maxSteps } = suspect;
  const machine = new Machine(engine.world, { ...rules, maxSteps: maxSteps ?? rules.maxSteps });
  // Only the search's own run is known not to end: another that reached the same length might.
  if (key === ENDLESS) return pairOnly(machine, schedule, new Machine(engine.world, rules));
  const isSameBug = ({ steps, ending }: Trial): boolean =>
    kind === 'race' ? raceIn(steps, engine, key) !== undefined : identityOf(ending, engine) === key;
  return machine.reachesServices
    ? reduceWithServices(suspect, engine, machine.rules, isSameBug)
    : minimise(machine, schedule, isSameBug);
}

/** Minimising tries other schedules, and one of those may hang. The bug is then told as it was found. */
function reduceIfPossible(suspect: Suspect, engine: Engine, rules: Rules): Minimised & { readonly notes: string[] } {
  try {
    return { notes: [], ...reduce(suspect, engine, rules) };
  } catch (error) {
    if (!(error instanceof StuckError) || engine.gateway !== undefined) throw error;
    const { schedule, maxSteps = rules.maxSteps } = suspect;
    const trials = new Trials(new Machine(engine.world, { ...rules, maxSteps }));
    const failing = trials.insist(schedule, exactly(schedule.choices)) as Trial;
    const notes = [`The bug was not minimised, since another schedule hangs. ${error.message}`];
    return { failing, passing: undefined, runs: trials.runs, notes };
  }
}

/** The source goes into the name, so that the same bug in edited source does not replace the older package. */
function fileNameOf({ program, inputs, runs }: ReplayPackage, bug: Bug): string {
  const hash = createHash('sha256').update(`${runs[0].traceHash} ${bug.identity}`);
  for (const path of Object.keys(inputs.files).sort()) hash.update(inputs.files[path], 'latin1');
  return `${parse(baseName(program.file)).name}-${hash.digest('hex').slice(0, 6)}.heddle`;
}

/**
 * Minimises a failing schedule, replays it in fresh hosts, tells its story, and writes its package into `out`. Throws
 * if it does not repeat: nothing is reported that cannot be replayed. The suspect may come from another engine.
 */
export function explainBug(suspect: Suspect, engine: Engine, searched: Rules, out: string | undefined): FoundBug {
  const rules = suspect.mustFinish === undefined ? searched : { ...searched, mustFinish: suspect.mustFinish };
  // The fresh host starts while the schedule is being reduced.
  prewarmHost();
  const { failing, passing, notes } = reduceIfPossible(suspect, engine, rules);
  const { steps, ending, preemptions } = failing;
  if (suspect.kind !== 'race') checkFailure(steps, ending, passing?.steps);
  const { maxSteps = rules.maxSteps } = suspect;
  const isEndless = suspect.key === ENDLESS;
  const race = suspect.kind === 'race' ? raceIn(steps, engine, suspect.key) : undefined;
  const bug: Bug | undefined = race
    ? raceBug(race, steps, engine)
    : isEndless
      ? endlessBug(steps, engine)
      : bugOf(ending, steps, engine);
  if (bug?.kind !== suspect.kind)
    throw hiddenNondeterminism(`The ${suspect.kind} did not come back under the same schedule.`);

  const runs: Checked[] = [
    { name: 'failing', schedule: failing.schedule, rules: { ...rules, maxSteps }, trial: failing },
  ];
  if (passing !== undefined) runs.push({ name: 'passing', schedule: passing.schedule, rules, trial: passing });
  const recorded = replayed(engine, rules, runs);

  const timing = timingOf(bug, { steps, sites: engine }, failing.margin, failing.schedule.skews ?? []);
  const input: StoryInput = {
    bug,
    race,
    failing: { steps, sites: engine },
    ending,
    preemptions,
    timing,
    passing: passing && { steps: passing.steps, sites: engine },
    sourceLine: sourceLines(engine.inputs),
  };
  const story = inspectedStory(engine, input);

  const [first, ...others] = recorded.runs;
  const pkg = { ...recorded, runs: [{ ...first, extras: { story, livelock: isEndless } }, ...others] };
  const saving = out === undefined ? { package: '' } : saveBug(join(out, fileNameOf(pkg, bug)), pkg);
  const { kind, message, location } = bug;
  const where = { file: location?.file ?? null, line: location?.line ?? null };
  const { simulation } = suspect;
  const faults = faultReports({ steps, sites: engine });
  return {
    report: {
      kind,
      message,
      ...where,
      simulation,
      preemptions: preemptions.length,
      margin: timing.margin,
      timingAssumption: timing.isAssumption,
      ...(faults.length > 0 && { faults }),
      ...saving,
    },
    story,
    pkg,
    notes: [...notes, ...savingNotes(saving)],
  };
}
