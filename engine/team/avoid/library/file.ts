import { existsSync, realpathSync } from 'node:fs';
import { HeddleError } from '../../../protocol/error.ts';
import { writeAtomically } from '../../../storage/atomic-write.ts';
import { readBounded } from '../../../storage/bounded-read.ts';
import { takeLock } from '../../../storage/lock.ts';
import {
  decodeLibrary,
  EMPTY_LIBRARY,
  encodeLibrary,
  type Library,
  MAX_LIBRARY_BYTES,
  merge,
  type Signature,
  signaturesOf,
} from './format.ts';

const LOCK_PATIENCE_MS = 10_000;

function tooLarge(path: string): HeddleError {
  return new HeddleError('limit', `A bug library may be ${MAX_LIBRARY_BYTES / 2 ** 20} MB, and ${path} would be more`);
}

export function readLibrary(path: string): Library {
  return decodeLibrary(readBounded(path, MAX_LIBRARY_BYTES, tooLarge), `The bug library ${path}`);
}

export function readLibraryIfAny(path: string): Library {
  return existsSync(path) ? readLibrary(path) : EMPTY_LIBRARY;
}

/** Reads, changes and writes a library under a lock, so that two commands at once lose nothing. */
function changeLibrary(path: string, change: (library: Library) => Library | undefined): void {
  const unlock = takeLock(`${existsSync(path) ? realpathSync(path) : path}.lock`, path, LOCK_PATIENCE_MS);
  try {
    const changed = change(readLibraryIfAny(path));
    if (changed === undefined) return;
    const text = encodeLibrary(changed);
    if (Buffer.byteLength(text) > MAX_LIBRARY_BYTES) throw tooLarge(path);
    writeAtomically(existsSync(path) ? realpathSync(path) : path, text);
  } finally {
    unlock();
  }
}

/** Adds signatures to a library, which is made if need be. Returns those that were new to it. */
export function addToLibrary(path: string, more: Library): Signature[] {
  let added: Signature[] = [];
  changeLibrary(path, (library) => {
    const merged = merge(library, more);
    added = merged.added;
    return added.length > 0 || !existsSync(path) ? merged.library : undefined;
  });
  return added;
}

/** Removes the signatures whose ids begin with `prefixes`: all of them, or if one names none or several, none. */
export function removeFromLibrary(path: string, prefixes: readonly string[]): Signature[] {
  readLibrary(path);
  let removed: Signature[] = [];
  changeLibrary(path, (library) => {
    const found = prefixes.map((prefix) => {
      const matches = signaturesOf(library).filter(({ id }) => prefix !== '' && id.startsWith(prefix));
      if (matches.length === 1) return matches[0];
      if (matches.length === 0) throw new HeddleError('not-found', `${path} has no signature ${prefix}`);
      throw new HeddleError('usage', `${prefix} could be ${matches.map(({ id }) => id).join(' or ')}`);
    });
    removed = [...new Set(found)];
    const programs = library.programs.map((known) => ({
      ...known,
      signatures: known.signatures.filter((signature) => !removed.includes(signature)),
    }));
    return merge(EMPTY_LIBRARY, { programs }).library;
  });
  return removed;
}
