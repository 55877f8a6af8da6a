import type { Act, Point } from '../../protocol/avoidance.ts';
import { mixText } from '../../protocol/hash.ts';
import type { Answer } from '../../protocol/request.ts';

/**
 * Follows one pattern through a run. All that it knows is in a stretch of integers, so that a snapshot can copy it and
 * live threads can share it. Threads and cells go by the hashes of their names.
 */
export interface Watcher {
  /** Whether after this act the pattern could no longer be kept from completing. Changes nothing. */
  endangers(act: Act): boolean;
  /** Whether this act would start its thread on the way that others then have to wait for. Changes nothing. */
  begins(act: Act): boolean;
  /** Notes an act and the value that it found. Returns whether that began or ended something. */
  made(act: Act, found: Answer): boolean;
  ended(thread: number): void;
  /** Stops waiting for whatever is under way. */
  giveUp(): void;
}

export const idOf = (name: string): number => mixText(0, name) | 1;

export function isAt(act: Act, point: Point): boolean {
  const { location } = act;
  if (location?.line !== point.line || location.column !== point.column || act.kind !== point.kind) return false;
  return location.file === point.file && (point.cell === undefined || point.cell === act.cell);
}

export interface Entry {
  readonly thread: number;
  readonly cell: number;
  readonly tag: number;
}

const MOST_ENTRIES = 128;
const ENTRY_WORDS = 3;

/** The size of a watcher's stretch. */
export const WATCHER_WORDS = 1 + MOST_ENTRIES * ENTRY_WORDS;

/** A short list of what threads are in the middle of. When it is full, the oldest entry is forgotten. */
export class Entries {
  readonly #words: Int32Array;

  constructor(words: Int32Array) {
    this.#words = words;
  }

  all(): Entry[] {
    const words = this.#words;
    const entries: Entry[] = [];
    for (let at = 1; entries.length < words[0]; at += ENTRY_WORDS) {
      entries.push({ thread: words[at], cell: words[at + 1], tag: words[at + 2] });
    }
    return entries;
  }

  set(entries: readonly Entry[]): void {
    const words = this.#words;
    let at = 1;
    for (const { thread, cell, tag } of entries.slice(-MOST_ENTRIES)) {
      words[at++] = thread;
      words[at++] = cell;
      words[at++] = tag;
    }
    words[0] = (at - 1) / ENTRY_WORDS;
  }

  dropThread(thread: number): void {
    this.set(this.all().filter((entry) => entry.thread !== thread));
  }
}
