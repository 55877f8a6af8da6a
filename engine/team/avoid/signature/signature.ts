import { bugOf, ENDLESS } from '../../../analysis/bug.ts';
import { type Pattern, withFiles } from '../../../protocol/avoidance.ts';
import { HeddleError } from '../../../protocol/error.ts';
import { sha256 } from '../../../replay/format.ts';
import { type RecordedRun, type ReplayPackage, sitesOf, statusOf } from '../../../replay/package.ts';
import { storyIn } from '../../../replay/story.ts';
import { addToLibrary } from '../library/file.ts';
import { fingerprintOf, namerOf } from '../library/fingerprint.ts';
import type { KnownProgram, Signature } from '../library/format.ts';
import { locksPattern } from './locks.ts';
import { orderPatterns } from './order.ts';
import { overlapPatterns } from './overlaps.ts';

const LONGEST_MESSAGE = 500;

/** What led to the failure. It reads the two traces, and runs none of the program. */
export function patternsOf(failing: RecordedRun, passing: RecordedRun | undefined): Pattern[] {
  const locks = locksPattern(failing, passing);
  if (locks !== undefined) return [locks];
  const overlaps = overlapPatterns(failing, passing);
  if (overlaps.length > 0) return overlaps;
  return passing === undefined ? [] : orderPatterns(failing, passing);
}

/** The signature of the bug in a package, under the program that it belongs to. `label` names the package in errors. */
export function signatureOf(pkg: ReplayPackage, label: string): KnownProgram {
  const failing = pkg.runs.find((run) => statusOf(run) !== 'ok' && statusOf(run) !== 'limit');
  if (failing === undefined) {
    const isRace = storyIn(pkg, pkg.runs[0])?.kind === 'race';
    const why = isRace ? 'its run has a data race, but does not fail' : 'none of its schedules fails';
    throw new HeddleError('usage', `${label} has no bug to avoid: ${why}`);
  }
  const passing = pkg.runs.find((run) => statusOf(run) === 'ok');
  const nameOf = namerOf(pkg);
  const patterns = patternsOf(failing, passing).map((pattern) => withFiles(pattern, nameOf));
  if (patterns.length === 0) {
    const why =
      passing === undefined
        ? 'it holds no passing schedule to compare with. The bug may happen in every schedule; if not, heddle explore writes a package that has one'
        : 'its failing and passing runs differ only in timing or in random numbers, and a signature is an order of accesses or events';
    throw new HeddleError('unsupported', `No signature can be taken from ${label}: ${why}`);
  }
  const bug = bugOf(failing.ending, failing.steps, sitesOf(failing));
  const isWrongOutput =
    failing.ending.status === 'failure' && failing.rules.expectedStdout !== undefined && failing.ending.code === 0;
  const fingerprint = fingerprintOf(pkg);
  const signature: Signature = {
    id: sha256(Buffer.from(JSON.stringify([fingerprint.hash, patterns]))).slice(0, 12),
    kind: isWrongOutput ? 'output' : (bug?.kind ?? 'livelock'),
    message: (bug?.message ?? 'The program never ends').slice(0, LONGEST_MESSAGE),
    file: bug?.location === undefined ? null : nameOf(bug.location.file),
    line: bug?.location?.line ?? null,
    identity: bug?.identity ?? ENDLESS,
    patterns,
  };
  return { ...fingerprint, signatures: [signature] };
}

/** Adds a package's bug to a library, which is made if need be. `added` is false if it was there already. */
export function addBug(
  library: string,
  pkg: ReplayPackage,
  label = 'The package',
): { signature: Signature; added: boolean } {
  const known = signatureOf(pkg, label);
  return { signature: known.signatures[0], added: addToLibrary(library, { programs: [known] }).length > 0 };
}
