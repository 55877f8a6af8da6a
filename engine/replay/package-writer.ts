import { zipSync } from 'fflate';
import { HeddleError } from '../protocol/error.ts';
import { baseName } from '../protocol/wording.ts';
import { writeAtomically } from '../storage/atomic-write.ts';
import {
  FORMAT_NAME,
  FORMAT_VERSION,
  MANIFEST,
  MANIFEST_DIGEST,
  MAX_INFLATED_BYTES,
  MAX_MEMBER_BYTES,
  MAX_MEMBERS,
  MAX_PACKAGE_BYTES,
  type Member,
  sha256,
} from './format.ts';
import type { ReplayPackage } from './package.ts';
import { encodeTrace } from './trace-codec.ts';

/** So that the same package is always the same bytes. */
const MEMBER_TIME = new Date(2026, 0, 1);

const QUICK_ABOVE_BYTES = 4 * 2 ** 20;

function tooLarge(what: string): HeddleError {
  return new HeddleError('limit', `The package would be too large to open again: ${what}`);
}

export function encodePackage(pkg: ReplayPackage): Uint8Array {
  const members: Record<string, Uint8Array> = {};
  let total = 0;
  const add = (name: string, bytes: Uint8Array): Member => {
    if (bytes.length > MAX_MEMBER_BYTES) throw tooLarge(`${name} is over ${MAX_MEMBER_BYTES / 2 ** 20} MB`);
    members[name] = bytes;
    total += bytes.length;
    return { name, sha256: sha256(bytes) };
  };
  const files = Object.entries(pkg.inputs.files).map(([path, bytes], index) => {
    const name = `files/${index}-${baseName(path).replace(/[^\w.-]/g, '_')}`;
    return [path, add(name, Buffer.from(bytes, 'latin1'))] as const;
  });
  const manifest = {
    format: FORMAT_NAME,
    version: FORMAT_VERSION,
    note: pkg.note,
    program: { ...pkg.program, stdin: add('stdin', Buffer.from(pkg.program.stdin, 'latin1')) },
    rules: pkg.rules,
    inputs: { ...pkg.inputs, files: Object.fromEntries(files) },
    // The choices are in the trace: they are the actors of its chosen steps.
    runs: pkg.runs.map(({ schedule, steps, ...run }, index) => ({
      ...run,
      seed: schedule.seed,
      skews: schedule.skews,
      replies: schedule.replies && add(`replies/${index}.json`, Buffer.from(JSON.stringify(schedule.replies))),
      trace: add(`traces/${index}.jsonl`, Buffer.from(encodeTrace(steps))),
    })),
  };
  add(MANIFEST_DIGEST, Buffer.from(add(MANIFEST, Buffer.from(JSON.stringify(manifest))).sha256));
  if (total > MAX_INFLATED_BYTES) throw tooLarge(`its contents are over ${MAX_INFLATED_BYTES / 2 ** 20} MB`);
  if (Object.keys(members).length > MAX_MEMBERS) throw tooLarge(`it has over ${MAX_MEMBERS} files`);
  const zip = zipSync(members, { level: total > QUICK_ABOVE_BYTES ? 1 : 6, mtime: MEMBER_TIME });
  if (zip.length > MAX_PACKAGE_BYTES) throw tooLarge(`it is over ${MAX_PACKAGE_BYTES / 2 ** 20} MB`);
  return zip;
}

export function writePackage(path: string, pkg: ReplayPackage): void {
  writeAtomically(path, encodePackage(pkg));
}
