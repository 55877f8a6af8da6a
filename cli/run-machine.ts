import { checkFailure, checkRetries } from '../engine/analysis/refusals.ts';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { runPaced } from '../engine/modes/live/paced-run.ts';
import { BufferedOutput, StreamedInput } from '../engine/modes/live/streams.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import type { RunReport } from '../engine/protocol/report.ts';
import type { ReplayPackage } from '../engine/replay/package.ts';
import { flagsOf, passThrough, type RunPlan, saveRun } from './run-plan.ts';
import { reportRun } from './run-report.ts';

/** `heddle run` without `--live`. */
export async function runOnMachine(plan: RunPlan): Promise<void> {
  const output = plan.json ? undefined : new BufferedOutput(passThrough);
  const stdin = new StreamedInput(plan.stdin, true);
  const { pkg, stats } = runPaced({
    ...plan,
    inputs: new RealInputs(plan.program.allowExec),
    stdin,
    output,
    note: `heddle run ${flagsOf(plan)}`,
  });
  await finishRun(plan, pkg, { ...stats.summary });
}

/** Saves and reports a run whose output has been passed on. */
export async function finishRun({ json, save }: RunPlan, pkg: ReplayPackage, stats: RunReport['stats']): Promise<void> {
  const [run] = pkg.runs;
  if (run.ending.status === 'limit') checkRetries(run.steps, true);
  checkFailure(run.steps, run.ending, 'untried');
  const saving = save === undefined ? undefined : await saveRun(save, pkg);
  if (run.ending.status === 'limit') {
    const advice = 'Raise --max-steps, or use --live, which has no limit';
    throw new HeddleError('limit', `The program had not ended after ${run.rules.maxSteps} steps. ${advice}`);
  }
  let story: string | undefined;
  if (!json && run.ending.status !== 'ok') {
    const told = (await import('../engine/replay/story.ts')).storyIn(pkg, run);
    story =
      told && (await import('./story.ts')).formatStory(told, { packagePath: saving?.package, stream: process.stderr });
  }
  reportRun(json ? run : { ...run, stdout: '', stderr: '' }, stats, json, story, saving);
}
