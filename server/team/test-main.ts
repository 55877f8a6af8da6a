// The entry of the process that runs one test of a submission.
import { join } from 'node:path';
import { reportProgress, takeOrders } from '../../engine/child/parent.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import type { ReplayPackage } from '../../engine/replay/package.ts';
import { saveBug, savingNotes } from '../../engine/replay/save.ts';
import { type Progress, search } from '../../engine/search/search.ts';
import { spreadSearch } from '../../engine/team/agents/spread.ts';
import type { KnownProgram } from '../../engine/team/avoid/library/format.ts';
import { signatureOf } from '../../engine/team/avoid/signature/signature.ts';
import type { TestBug, TestOrder, TestProgress, TestResult } from './record.ts';
import { testsOf } from './submission.ts';
import { uploadedProgram } from './uploaded.ts';

const MOST_OUTCOMES = 20;
const LONGEST_OUTCOME = 4000;

/** A bug that happens in every schedule has none. */
function signatureIfAny(pkg: ReplayPackage): KnownProgram | undefined {
  try {
    return signatureOf(pkg, 'the package');
  } catch (error) {
    if (error instanceof HeddleError) return undefined;
    throw error;
  }
}

async function runTest({ submission, test: index, overtime, out, redis }: TestOrder): Promise<TestResult> {
  const test = testsOf(submission)[index];
  const { seconds, strategy, seed, keepGoing } = submission;
  const rules = { expectedStdout: test.expectedStdout };
  const options = { ...uploadedProgram(submission, test), rules, seconds, overtime, strategy, seed, keepGoing };
  const onProgress = ({ simulations, seconds }: Progress): void =>
    reportProgress({ simulations, seconds } satisfies TestProgress);
  const alone = () => search({ ...options, jobs: 1 }, { onProgress });
  const notes: string[] = [];
  const { report, bugs: found } = await (redis === undefined
    ? alone()
    : spreadSearch({ ...options, redis }, { onProgress }).catch((error: unknown) => {
        if (!(error instanceof HeddleError && error.code === 'unreachable')) throw error;
        notes.push('Redis could not be reached, so the whole search was made by the service.');
        return alone();
      }));

  const signatures = found.map(({ pkg }) => signatureIfAny(pkg));
  const bugs = found.map(({ report: bug, pkg, story }, number): TestBug => {
    const name = `test-${index + 1}-bug-${number + 1}.heddle`;
    const written = saveBug(join(out, name), pkg);
    const saving = { ...written, package: written.package && name };
    notes.push(...savingNotes(saving));
    const signature = signatures[number]?.signatures[0].id ?? null;
    return { ...bug, ...saving, summary: story?.summary ?? null, signature };
  });
  const outcomes = report.outcomes
    .slice(0, MOST_OUTCOMES)
    .map(({ stdout, count }) => ({ stdout: stdout.slice(0, LONGEST_OUTCOME), count }));
  const isCut = report.outcomes.some(({ stdout }, at) => stdout !== outcomes[at]?.stdout);
  if (isCut) notes.push(`Only ${MOST_OUTCOMES} outputs are kept, each up to ${LONGEST_OUTCOME} characters.`);
  return {
    report: { ...report, bugs, outcomes, notes: [...(report.notes ?? []), ...notes] },
    signatures: signatures.filter((known) => known !== undefined),
  };
}

await takeOrders(runTest);
