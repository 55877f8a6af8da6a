import { RealInputs } from '../engine/hosts/inputs.ts';
import { runPaced } from '../engine/live/paced-run.ts';
import { BufferedOutput, StreamedInput } from '../engine/live/streams.ts';
import { flagsOf, passThrough, type RunPlan } from './run-plan.ts';
import { reportRun } from './run-report.ts';

/** `heddle run` without `--live`. */
export async function runOnMachine(plan: RunPlan): Promise<void> {
  const { json, save } = plan;
  const output = json ? undefined : new BufferedOutput(passThrough);
  const stdin = new StreamedInput(plan.stdin, true);
  const { pkg, stats } = runPaced({
    ...plan,
    inputs: new RealInputs(),
    stdin,
    output,
    note: `heddle run ${flagsOf(plan)}`,
  });
  const [run] = pkg.runs;
  if (save !== undefined) (await import('../engine/replay/package.ts')).writePackage(save, pkg);
  let story: string | undefined;
  if (!json && run.ending.status !== 'ok') {
    const told = (await import('../engine/replay/story.ts')).storyIn(pkg, run);
    story = told && (await import('./story.ts')).formatStory(told, { packagePath: save, stream: process.stderr });
  }
  reportRun(json ? run : { ...run, stdout: '', stderr: '' }, { ...stats.summary }, json, story);
}
