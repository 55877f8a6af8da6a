import type { Bytes } from './scalar.ts';

export interface DiskEntry {
  readonly type: 'file' | 'directory' | 'symlink' | 'other';
  readonly size: number;
  /** Permission bits. */
  readonly mode: number;
  readonly mtimeMs: number;
  /** Where a symlink points. */
  readonly target?: string;
  /** Its name as its folder lists it, if it was asked for in another case. */
  readonly name?: string;
}

/** The same text for all the spellings that a disk which ignores case takes as one. Such a disk folds letter by letter. */
export function foldCase(name: string): string {
  if (!/[^ -~]/.test(name)) return name.toLowerCase();
  const fold = (letter: string): string => {
    const folded = letter.toUpperCase().toLowerCase();
    return folded.length === letter.length ? folded : letter;
  };
  return Array.from(name, fold).join('');
}

/**
 * The files as they were when the program started: the real disk, or the part of it that a package holds. It is only
 * read, and gives the same answer every time.
 */
export interface Disk {
  /** Like `lstat`. Null if there is nothing at `path`. */
  entry(path: string): DiskEntry | null;
  /** Null if the file cannot be read. */
  read(path: string): Bytes | null;
  /** Sorted names. Null if the directory cannot be read. */
  list(path: string): readonly string[] | null;
}
