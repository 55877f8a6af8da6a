import { addCaveat } from '../../engine/protocol/caveat.ts';
import type { BugReport, Caveat, ExploreReport } from '../../engine/protocol/report.ts';
import type { KnownProgram } from '../../engine/team/avoid/library/format.ts';
import type { Submission } from './submission.ts';

// The state of a submission, as the API shows it and the data folder keeps it. Both of those call it a "job".

export interface TestBug extends BugReport {
  /** What went wrong, in a sentence or two. */
  readonly summary: string | null;
  /** The id of its signature in the service's library, if one could be taken. */
  readonly signature: string | null;
}

/** Each bug's `package` is a name under the submission's `packages/`. */
export interface TestReport extends Omit<ExploreReport, 'bugs'> {
  readonly bugs: readonly TestBug[];
}

export interface TestProgress {
  readonly simulations: number;
  readonly seconds: number;
}

export type TestState =
  | { state: 'waiting' }
  | { state: 'running'; progress: TestProgress }
  | { state: 'done'; report: TestReport }
  | { state: 'failed'; error: { code: string; message: string } };

export interface SubmissionRecord {
  readonly id: string;
  readonly name: string;
  /** An ISO time. */
  readonly submitted: string;
  /** The budget of each test. */
  readonly seconds: number;
  state: 'queued' | 'running' | 'done';
  /** Once it is done: `bug` if any test has one, else `error` if any failed, else `verified` if all are. */
  verdict: ExploreReport['verdict'] | 'error' | null;
  /** Once it is done: what the verdict rests on, from all of its tests. */
  caveats?: readonly Caveat[];
  readonly tests: ({ readonly name: string } & TestState)[];
}

/** What the process of one test is asked to do. */
export interface TestOrder {
  readonly submission: Submission;
  readonly test: number;
  /** The search must give up, and say why, before its process is killed. */
  readonly overtime: number;
  /** The folder for packages. */
  readonly out: string;
  readonly redis: string | undefined;
}

export interface TestResult {
  readonly report: TestReport;
  readonly signatures: readonly KnownProgram[];
}

export function verdictOf({ tests }: SubmissionRecord): SubmissionRecord['verdict'] {
  const verdicts = tests.map((test) => (test.state === 'done' ? test.report.verdict : 'error'));
  return (['bug', 'error', 'no-bug-found'] as const).find((verdict) => verdicts.includes(verdict)) ?? 'verified';
}

export function caveatsOf({ tests }: SubmissionRecord): Caveat[] {
  const caveats: Caveat[] = [];
  // A report that an earlier version stored has none.
  for (const test of tests)
    if (test.state === 'done') for (const caveat of test.report.caveats ?? []) addCaveat(caveats, caveat);
  return caveats;
}
