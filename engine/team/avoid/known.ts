import { basename } from 'node:path';
import { type Pattern, withFiles } from '../../protocol/avoidance.ts';
import { locate } from './library/fingerprint.ts';
import type { Library, Signature } from './library/format.ts';

/** The bugs that a library knows in one program. */
export interface KnownBugs {
  readonly signatures: readonly Signature[];
  /** With the paths of this machine. */
  readonly patterns: readonly Pattern[];
  /** The signature of each pattern. */
  readonly owners: readonly Signature[];
  /** If there are none: why. */
  readonly why: string | undefined;
}

export function knownBugs(library: Library, entryFile: string): KnownBugs {
  const signatures: Signature[] = [];
  const owners = new Map<string, { pattern: Pattern; signature: Signature }>();
  let changed: string | undefined;
  for (const known of library.programs) {
    const located = locate(known, entryFile);
    if ('differs' in located) {
      if (known.entry === basename(entryFile)) changed ??= located.differs;
      continue;
    }
    for (const signature of known.signatures) {
      signatures.push(signature);
      for (const stored of signature.patterns) {
        const pattern = withFiles(stored, (name) => located.paths.get(name) ?? name);
        const key = JSON.stringify(pattern);
        if (!owners.has(key)) owners.set(key, { pattern, signature });
      }
    }
  }
  const why =
    changed === undefined
      ? 'the library has no signature for this program'
      : `${changed} is not as it was when the library's signatures were taken`;
  const all = [...owners.values()];
  return {
    signatures,
    patterns: all.map(({ pattern }) => pattern),
    owners: all.map(({ signature }) => signature),
    why: signatures.length === 0 ? why : undefined,
  };
}
