import { unzipSync } from 'fflate';
import type { ZodMiniType } from 'zod/mini';
import { HeddleError } from '../protocol/error.ts';
import { resourceUseOf } from '../protocol/kinds.ts';
import { MODEL_VERSION } from '../protocol/model-version.ts';
import type { Step } from '../protocol/trace.ts';
import { readBounded } from '../storage/bounded-read.ts';
import {
  FORMAT_NAME,
  FORMAT_VERSION,
  MANIFEST,
  MANIFEST_DIGEST,
  MAX_INFLATED_BYTES,
  MAX_MEMBER_BYTES,
  MAX_MEMBERS,
  MAX_PACKAGE_BYTES,
  MAX_RECORDED_STEPS,
  type Member,
  sha256,
} from './format.ts';
import type { RecordedRun, ReplayPackage } from './package.ts';
import { callSchema, type Manifest, manifestSchema, repliesSchema, stepSchema } from './schema.ts';
import { decodeTrace } from './trace-codec.ts';
import { upgradeManifest, upgradeRequest } from './upgrade.ts';

// Members are only ever held in memory, under the names that the program knew. Nothing is unpacked to the disk.

type Members = Map<string, Buffer>;

export function readPackage(path: string): ReplayPackage {
  return decodePackage(readBounded(path, MAX_PACKAGE_BYTES, tooLarge), path);
}

/** `label` names the package in errors. */
export function decodePackage(bytes: Uint8Array, label = 'The package'): ReplayPackage {
  if (bytes.length > MAX_PACKAGE_BYTES) throw tooLarge(label);
  if (bytes[0] !== 0x50 || bytes[1] !== 0x4b) {
    throw new HeddleError('damaged', `${label} is damaged, or is not a Heddle replay package: it is not a zip file`);
  }
  try {
    const members = inflate(bytes, label);
    return assemble(readManifest(members, label), members);
  } catch (error) {
    if (error instanceof HeddleError) throw error;
    throw new HeddleError('damaged', `${label} is damaged: ${(error as Error).message}`);
  }
}

function tooLarge(label: string): HeddleError {
  return new HeddleError(
    'limit',
    `${label} is too large: a package may be ${MAX_PACKAGE_BYTES / 2 ** 20} MB, and ${MAX_INFLATED_BYTES / 2 ** 20} MB unpacked`,
  );
}

function tooNew(label: string, versions: string): HeddleError {
  return new HeddleError('too-new', `${label} was made by a newer Heddle (${versions}). Update Heddle to open it.`);
}

function inflate(bytes: Uint8Array, label: string): Members {
  let total = 0;
  let count = 0;
  // A first pass over the directory alone. A member is then inflated into a buffer of its declared size, and no more.
  unzipSync(bytes, {
    filter({ name, size, originalSize }) {
      total += Math.max(size, originalSize);
      if (++count > MAX_MEMBERS || originalSize > MAX_MEMBER_BYTES || total > MAX_INFLATED_BYTES) throw tooLarge(label);
      if (/^[/\\]|^[a-z]:|(^|[/\\])\.\.([/\\]|$)/i.test(name))
        throw new Error('a path in it leads outside the package');
      return false;
    },
  });
  const members = Object.entries(unzipSync(bytes));
  return new Map(members.map(([name, data]) => [name, Buffer.from(data.buffer, data.byteOffset, data.length)]));
}

function check(schema: ZodMiniType, value: unknown, what: string): void {
  const { error } = schema.safeParse(value);
  if (error) throw new Error(`${what} has a bad value at ${error.issues[0].path.map(String).join('.') || 'its top'}`);
}

function checkResource({ type, request, event }: Step, what: string): void {
  const use = resourceUseOf(request);
  if (type === 'effect' && use === undefined) throw new Error(`${what} is impossible`);
  const resource = event?.type === 'resource' ? event.resource : use?.resource;
  if (resource === undefined) return;
  const schema = callSchema(resource);
  if (schema === undefined)
    throw new Error(`${what} uses ${JSON.stringify(resource)}, which is no resource of this Heddle's`);
  if (use !== undefined) check(schema, use.call, `the call in ${what}`);
}

function readManifest(members: Members, label: string): Manifest {
  const bytes = members.get(MANIFEST);
  if (bytes === undefined) throw new Error(`it has no ${MANIFEST}`);
  const manifest = JSON.parse(bytes.toString()) as { format?: unknown; version?: unknown } | null;
  if (manifest?.format !== FORMAT_NAME) throw new Error('its manifest is not that of a Heddle replay package');
  if (typeof manifest.version === 'number' && manifest.version > FORMAT_VERSION) {
    throw tooNew(label, `format version ${manifest.version}; this one reads up to ${FORMAT_VERSION}`);
  }
  const version = manifest.version as number;
  if (!Number.isInteger(version) || version < 1) throw new Error('its format version is unknown');
  if (members.get(MANIFEST_DIGEST)?.toString() !== sha256(bytes)) throw new Error('its manifest fails its checksum');
  upgradeManifest(manifest, version);
  const modelVersion = (manifest as Partial<Manifest>).program?.modelVersion;
  if (typeof modelVersion === 'number' && modelVersion > MODEL_VERSION) {
    throw tooNew(label, `model version ${modelVersion}; this one has up to ${MODEL_VERSION}`);
  }
  check(manifestSchema, manifest, 'its manifest');
  return manifest as unknown as Manifest;
}

function contentOf(members: Members, { name, sha256: digest }: Member): Buffer {
  const bytes = members.get(name);
  if (bytes === undefined) throw new Error(`${name} is missing`);
  if (sha256(bytes) !== digest) throw new Error(`${name} fails its checksum`);
  // Each member serves once, or a small package could be made to fill any amount of memory.
  members.delete(name);
  return bytes;
}

function readRun(
  { seed, skews, trace, replies: kept, ...run }: Manifest['runs'][number],
  members: Members,
  version: number,
): RecordedRun {
  const lines = contentOf(members, trace)
    .toString()
    .split('\n', MAX_RECORDED_STEPS + 1);
  if (lines.length > MAX_RECORDED_STEPS) throw new Error(`${trace.name} has over ${MAX_RECORDED_STEPS} steps`);
  const steps = decodeTrace(lines) as unknown as Step[];
  for (const step of steps) {
    upgradeRequest(step.request, version);
    check(stepSchema, step, `step ${step.index} of ${trace.name}`);
    checkResource(step, `step ${step.index} of ${trace.name}`);
    const whole = step.type === 'clock' || (step.thread !== undefined && step.request !== undefined);
    if (!whole || step.cause >= step.index) throw new Error(`step ${step.index} of ${trace.name} is impossible`);
  }
  const choices = steps.filter((step) => step.chosen).map((step) => step.actor);
  const replies: unknown = kept && JSON.parse(contentOf(members, kept).toString());
  if (kept) check(repliesSchema, replies, kept.name);
  return {
    ...run,
    schedule: { seed, ...(skews ? { skews } : {}), ...(kept && { replies }), choices },
    steps,
  } as RecordedRun;
}

function assemble({ version, program, rules, note, inputs, runs }: Manifest, members: Members): ReplayPackage {
  const bytesOf = (member: Member): string => contentOf(members, member).toString('latin1');
  const files = Object.fromEntries(Object.entries(inputs.files).map(([path, member]) => [path, bytesOf(member)]));
  return {
    program: { ...program, stdin: bytesOf(program.stdin) },
    rules,
    note,
    inputs: { ...inputs, files },
    runs: runs.map((run) => readRun(run, members, version)),
  };
}
