import { Engine } from '../engine/hosts/engine.ts';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { StreamedInput } from '../engine/modes/live/streams.ts';
import { recordRun } from '../engine/replay/record.ts';
import { AvoidingGuard } from '../engine/team/avoid/guard.ts';
import { type KnownBugs, knownBugs } from '../engine/team/avoid/known.ts';
import { readLibrary } from '../engine/team/avoid/library/file.ts';
import { type Avoidance, avoidanceOf, isBeyondGuard, runAvoiding } from '../engine/team/avoid/steer.ts';
import { harmless, paint } from './output.ts';
import { runLive } from './run-live.ts';
import { finishRun } from './run-machine.ts';
import { flagsOf, passThrough, type RunPlan } from './run-plan.ts';

/** `heddle run --avoid`. */
export async function runWithLibrary(plan: RunPlan, library: string, live: boolean): Promise<void> {
  const known = knownBugs(readLibrary(library), plan.program.file);
  await (live ? steerLive(plan, known) : steerOnMachine(plan, known));
}

function tell({ result, message }: Avoidance, { json }: RunPlan): void {
  if (json || result === 'not-needed') return;
  passThrough('stderr', `${paint('dim', 'heddle:', process.stderr)} ${harmless(message)}\n`);
}

/** The output comes at the end, since until then it is not known which attempt stands. */
async function steerOnMachine(plan: RunPlan, known: KnownBugs): Promise<void> {
  const inputs = new RealInputs(plan.program.allowExec);
  const stdin = new StreamedInput(plan.stdin, true);
  const engine = new Engine(plan.program, inputs);
  engine.services.input = (range) => stdin.read(range);
  try {
    const { machine, stats, avoidance } = runAvoiding(engine, plan.rules, plan.seed, plan.settings, known);
    const run = recordRun('run', machine, engine, avoidance.holds > 0 ? { steered: avoidance.steered } : {});
    if (!plan.json) passThrough('stdout', run.stdout);
    if (!plan.json) passThrough('stderr', run.stderr);
    tell(avoidance, plan);
    const program = { ...plan.program, stdin: stdin.consumed };
    const note = `heddle run ${flagsOf(plan)} --avoid\n${avoidance.message}`;
    const pkg = { program, rules: run.rules, inputs: inputs.recorded(), note, runs: [run] };
    await finishRun(plan, pkg, { ...stats?.summary, avoidance });
  } finally {
    engine.close();
  }
}

/** A live run cannot be taken back, so there is one attempt. */
async function steerLive(plan: RunPlan, known: KnownBugs): Promise<void> {
  const { settings } = plan;
  // The second guard is for the run that `--save` makes on the machine.
  const guards: AvoidingGuard[] = [];
  const guard: RunPlan['guard'] = (sites, length) => {
    guards.push(new AvoidingGuard(known, sites, settings, length));
    return guards[guards.length - 1];
  };
  const limit = isBeyondGuard(known, settings)
    ? `a live run in ${settings.mode} does not control that order, which a run without --live does`
    : 'it came about in a way that its signature does not cover';
  await runLive(
    { ...plan, guard: known.patterns.length > 0 ? guard : undefined },
    {
      stats(ending, sites) {
        const avoidance = avoidanceOf(known, { ending, sites, guard: guards[0], limit });
        tell(avoidance, plan);
        return { avoidance };
      },
      extras: () => ({ steered: guards[1]?.steered }),
    },
  );
}
