import * as z from 'zod/mini';
import type { Pattern } from '../../../protocol/avoidance.ts';
import { HeddleError } from '../../../protocol/error.ts';
import type { BugKind } from '../../../protocol/report.ts';

// The layout of a bug library. docs/avoidance.md describes it for people.

export const LIBRARY_FORMAT = 'heddle-bugs';
export const LIBRARY_VERSION = 1;
export const MAX_LIBRARY_BYTES = 32 * 2 ** 20;

/** One known bug, and the orders of accesses that lead to it. Files go by their names in the program's `files`. */
export interface Signature {
  readonly id: string;
  /** `output` is a run that ended well, but printed something other than was expected. */
  readonly kind: BugKind | 'output';
  readonly message: string;
  readonly file: string | null;
  readonly line: number | null;
  /** What tells this bug from others in a run's ending. */
  readonly identity: string;
  readonly patterns: readonly Pattern[];
  /** For people. Heddle keeps it, and does not read it. */
  readonly note?: string;
}

export interface ProgramFile {
  readonly name: string;
  readonly sha256: string;
}

/** Identifies a program by the names and hashes of its source files, whichever folder or machine it is in. */
export interface Fingerprint {
  readonly hash: string;
  readonly entry: string;
  readonly files: readonly ProgramFile[];
}

export interface KnownProgram extends Fingerprint {
  readonly signatures: readonly Signature[];
}

export interface Library {
  readonly programs: readonly KnownProgram[];
}

export const EMPTY_LIBRARY: Library = { programs: [] };

const name = z.string().check(z.minLength(1), z.maxLength(4096));
const ordinal = z.int().check(z.gte(1), z.lte(2 ** 31 - 1));
const hex = (length: number) => z.string().check(z.regex(new RegExp(`^[0-9a-f]{${length}}$`)));
const several = <Item extends z.ZodMiniType>(item: Item, least: number) =>
  z.array(item).check(z.minLength(least), z.maxLength(64));

const point = z.strictObject({ file: name, line: ordinal, column: ordinal, kind: name, cell: z.optional(name) });
const span = z.strictObject({ role: name, first: point, last: z.nullable(point) });
const passage = z.strictObject({ actor: name, point: z.nullable(point), pass: ordinal });

export const patternSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('overlap'), sameCell: z.boolean(), spans: z.tuple([span, span]) }),
  z.strictObject({
    type: z.literal('locks'),
    roles: several(name, 1),
    cells: several(name, 2),
    free: z.union([z.number(), name]),
    takes: several(point, 1),
    releases: several(point, 0),
  }),
  z.strictObject({ type: z.literal('order'), early: passage, late: passage }),
]);

const signature = z.strictObject({
  id: hex(12),
  kind: z.enum(['failure', 'deadlock', 'livelock', 'race', 'output']),
  message: z.string(),
  file: z.nullable(name),
  line: z.nullable(ordinal),
  identity: z.string(),
  patterns: several(patternSchema, 1),
  note: z.optional(z.string()),
});

const program = z
  .strictObject({
    hash: hex(32),
    entry: name,
    files: z.array(z.strictObject({ name, sha256: hex(64) })),
    signatures: z.array(signature),
  })
  .check(z.refine(({ entry, files }) => files.some((file) => file.name === entry), { path: ['entry'] }));

const librarySchema = z.strictObject({ format: z.string(), version: z.number(), programs: z.array(program) });

/** Editors on Windows save with a byte order mark, and PowerShell's `>` writes UTF-16. */
function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  if (!littleEndian && !bigEndian) return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  return new TextDecoder('utf-16le', { fatal: true }).decode(bigEndian ? Buffer.from(bytes).swap16() : bytes);
}

/** `label` names the library in errors. */
export function decodeLibrary(bytes: Uint8Array, label: string): Library {
  const damaged = (why: string): HeddleError => new HeddleError('damaged', `${label} is damaged: ${why}`);
  let document: { format?: unknown; version?: unknown } | null;
  try {
    document = JSON.parse(decodeText(bytes));
  } catch (error) {
    if (bytes[0] === 0x50 && bytes[1] === 0x4b) throw damaged('it is a zip file, perhaps a replay package');
    throw damaged(error instanceof SyntaxError ? `it is not JSON (${error.message})` : 'it is not text');
  }
  if (document?.format !== LIBRARY_FORMAT) throw damaged('it is JSON, but not a Heddle bug library');
  if (typeof document.version === 'number' && document.version > LIBRARY_VERSION) {
    const versions = `format version ${document.version}; this one reads up to ${LIBRARY_VERSION}`;
    throw new HeddleError('too-new', `${label} was made by a newer Heddle (${versions}). Update Heddle to open it.`);
  }
  if (document.version !== LIBRARY_VERSION) throw damaged('its format version is unknown');
  const { data, error } = librarySchema.safeParse(document);
  if (error === undefined) return merge(EMPTY_LIBRARY, data).library;
  const [issue] = error.issues;
  const path = issue.path.map(String).join('.') || 'the top';
  throw damaged(
    issue.code === 'unrecognized_keys'
      ? `it has an unknown field "${issue.keys[0]}" at ${path}`
      : `it has a bad or missing value at ${path}`,
  );
}

export function encodeLibrary({ programs }: Library): string {
  return `${JSON.stringify({ format: LIBRARY_FORMAT, version: LIBRARY_VERSION, programs }, undefined, 2)}\n`;
}

const inOrder = (a: string, b: string): number => Number(a > b) - Number(a < b);

/** All signatures of both, in an order that does not depend on how they came. Those of `base` stay as they are. */
export function merge(base: Library, more: Library): { library: Library; added: Signature[] } {
  const programs = new Map(base.programs.map((known) => [known.hash, known]));
  const added: Signature[] = [];
  for (const incoming of more.programs) {
    const known = programs.get(incoming.hash) ?? { ...incoming, signatures: [] };
    const signatures = new Map(known.signatures.map((each) => [each.id, each]));
    for (const each of incoming.signatures) {
      if (signatures.has(each.id)) continue;
      signatures.set(each.id, each);
      added.push(each);
    }
    programs.set(known.hash, { ...known, signatures: [...signatures.values()].sort((a, b) => inOrder(a.id, b.id)) });
  }
  const kept = [...programs.values()].filter((known) => known.signatures.length > 0);
  return { library: { programs: kept.sort((a, b) => inOrder(a.hash, b.hash)) }, added };
}

export function signaturesOf(library: Library): Signature[] {
  return library.programs.flatMap((known) => known.signatures);
}
