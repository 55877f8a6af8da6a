import { faultReports } from '../engine/analysis/faults.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import type { RunReport, Saving } from '../engine/protocol/report.ts';
import { type RecordedRun, sitesOf, statusOf } from '../engine/replay/package.ts';
import { EXIT_BUG, EXIT_OK, harmless, paint, printJson, warn } from './output.ts';

/** Prints a finished run as `run` and `replay` do, and sets the exit code. */
export function reportRun(
  run: RecordedRun,
  stats: RunReport['stats'],
  json: boolean,
  story?: string,
  saving?: Saving,
): void {
  const status = statusOf(run);
  if (!json) {
    process.stdout.write(run.stdout);
    process.stderr.write(run.stderr);
  }
  if (status === 'limit') {
    throw new HeddleError('limit', `The program had not ended after ${run.rules.maxSteps} steps (see --max-steps)`);
  }
  process.exitCode = status === 'ok' ? EXIT_OK : EXIT_BUG;
  const faults = run.rules.faults === undefined ? [] : faultReports({ steps: run.steps, sites: sitesOf(run) });
  if (!json && story === undefined) for (const { message } of faults) warn(`The run met ${message}.`);
  if (json) {
    printJson({
      status,
      stdout: run.stdout,
      steps: run.steps.length,
      traceHash: run.traceHash,
      stats,
      ...(faults.length > 0 && { faults }),
      ...saving,
    } satisfies RunReport);
  } else if (story !== undefined) {
    process.stderr.write(`${story}\n`);
  } else if (status !== 'ok') {
    const failure = run.ending.status === 'failure' ? run.ending.failure : undefined;
    process.stderr.write(`${paint(['red', 'bold'], status, process.stderr)} ${harmless(failure?.message ?? '')}\n`);
  }
}
