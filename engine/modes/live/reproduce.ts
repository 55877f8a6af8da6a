import { createHash } from 'node:crypto';
import { RecordingInputs } from '../../hosts/inputs.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { ReplayPackage } from '../../replay/package.ts';
import { type PacedOptions, runPaced } from './paced-run.ts';
import type { LiveRun } from './run.ts';

/**
 * Makes a finished, `reproducible` live run again on the machine, which records it. `printed` is the SHA-256 of the
 * live run's stdout, in hex.
 */
export function reproduce(
  live: LiveRun,
  options: Pick<PacedOptions, 'settings' | 'rules' | 'seed' | 'guard' | 'beforeInput' | 'note'>,
  printed: string,
): ReplayPackage {
  const { settings, rules, seed, guard, beforeInput, note } = options;
  const program = { ...live.program, stdin: live.stdin.consumed };
  const inputs = new RecordingInputs(live.inputs);
  const { pkg } = runPaced({ program, settings, rules, seed, inputs, guard, beforeInput, note });
  const [{ ending, stdout }] = pkg.runs;
  if (ending.status === 'limit') {
    const message = `The run is too long to save: a package holds each step, and it has more than ${rules.maxSteps} (see --max-steps)`;
    throw new HeddleError('limit', message);
  }
  const sameOutput = createHash('sha256').update(stdout).digest('hex') === printed;
  if (sameOutput && ending.status === live.ending?.status) return pkg;
  const difference = sameOutput ? `ended with ${ending.status}, not ${live.ending?.status}` : 'printed something else';
  const cause =
    settings.mode === 'turns'
      ? 'In turns that happens to a program with a data race; shtab orders every access'
      : 'The program may depend on a file that something else changed';
  throw new HeddleError('divergence', `The run was not saved: made again on the machine, it ${difference}. ${cause}`);
}
