import { lstatSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { foldCase } from '../protocol/disk.ts';

// What the real disk makes of letter case, found out without writing to it.

export interface Folders {
  /** The same for two paths if they lead to one file. Undefined if there is none. */
  identity(path: string): string | undefined;
  names(folder: string): readonly string[];
}

const REAL: Folders = {
  identity(path) {
    const stats = lstatSync(path, { bigint: true, throwIfNoEntry: false });
    return stats && `${stats.dev}:${stats.ino}`;
  },
  names: (folder) => readdirSync(folder),
};

function otherSpelling(name: string): string {
  const upper = name.replace(/[a-z]/g, (letter) => letter.toUpperCase());
  if (upper !== name) return upper;
  const folded = foldCase(name);
  return folded !== name || name.toUpperCase().length !== name.length ? folded : name.toUpperCase();
}

export class LetterCase {
  /** For each folder, its names by their folded form. Null where two of them differ only in case. */
  readonly #spellings = new Map<string, Map<string, string | null>>();

  constructor(private readonly folders: Folders = REAL) {}

  /** Whether the disk that holds `path`, which exists, ignores case. */
  isIgnoredAt(path: string): boolean {
    const name = basename(path);
    if (otherSpelling(name) !== name) return this.storedName(path) !== undefined;
    return dirname(path) !== path && this.isIgnoredAt(dirname(path));
  }

  /** The last name of `path` as its folder lists it. Undefined if the disk takes it in no other spelling. */
  storedName(path: string): string | undefined {
    const [folder, name] = [dirname(path), basename(path)];
    const other = otherSpelling(name);
    try {
      const identity = other === name ? undefined : this.folders.identity(join(folder, other));
      if (identity === undefined || identity !== this.folders.identity(path)) return undefined;
      return this.#spellingsIn(folder).get(foldCase(name)) ?? undefined;
    } catch {
      return undefined;
    }
  }

  #spellingsIn(folder: string): Map<string, string | null> {
    let spellings = this.#spellings.get(folder);
    if (spellings === undefined) {
      spellings = new Map();
      for (const name of this.folders.names(folder)) {
        const key = foldCase(name);
        spellings.set(key, spellings.has(key) ? null : name);
      }
      this.#spellings.set(folder, spellings);
    }
    return spellings;
  }
}
