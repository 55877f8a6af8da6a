import type { Actor, ThreadName } from './names.ts';
import type { Scalar } from './scalar.ts';
import type { Location } from './source.ts';

// The orders of accesses that are known to lead to a bug. All of this is JSON: a bug library stores it.

/** A place at which threads make one kind of request. */
export interface Point extends Location {
  readonly kind: string;
  /** `buffer+offset`, where the same place also serves cells that have no part in the bug. */
  readonly cell?: string;
}

/** A thread's name with `*` for every number: `main`, `main.*`. */
export type Role = string;

/** What one thread does from `first` to `last`, or with no `last`, a single access. */
export interface Span {
  readonly role: Role;
  readonly first: Point;
  readonly last: Point | null;
}

/** The `pass`th time, from 1, that an actor moves at a point, or with no point, at all. */
export interface Passage {
  readonly actor: Actor;
  readonly point: Point | null;
  readonly pass: number;
}

/** Two threads are in these spans at once, on one cell if `sameCell`. */
export interface OverlapPattern {
  readonly type: 'overlap';
  readonly sameCell: boolean;
  readonly spans: readonly [Span, Span];
}

/** As many threads as there are `cells` each hold a lock and go on to ask for another. */
export interface LocksPattern {
  readonly type: 'locks';
  readonly roles: readonly Role[];
  /** The locks of the deadlock that was seen. */
  readonly cells: readonly string[];
  /** What an access at one of `takes` finds when it gets the lock. */
  readonly free: Scalar;
  readonly takes: readonly Point[];
  readonly releases: readonly Point[];
}

/** `early` happens before `late`. */
export interface OrderPattern {
  readonly type: 'order';
  readonly early: Passage;
  readonly late: Passage;
}

export type Pattern = OverlapPattern | LocksPattern | OrderPattern;

/** A move that is about to be made, or has just been. */
export interface Act {
  readonly actor: Actor;
  readonly thread: ThreadName;
  /** Undefined for an event. */
  readonly location: Location | undefined;
  readonly kind: string;
  /** `buffer+offset`, or empty for what touches no memory. */
  readonly cell: string;
}

/** A place at which a run was steered. A package keeps the list as `extras.steered` of its run. */
export interface Steering {
  /** The step that was taken in place of the one held back, or -1 in a live run. */
  readonly step: number;
  readonly thread: ThreadName;
  readonly location: Location | null;
  /** The id of the signature. */
  readonly signature: string;
  readonly text: string;
}

export function roleOf(thread: ThreadName): Role {
  return thread.replace(/\d+/g, '*');
}

export function cellName(place: { readonly buffer: string; readonly offset: number }): string {
  return `${place.buffer}+${place.offset}`;
}

export function pointsOf(pattern: Pattern): Point[] {
  switch (pattern.type) {
    case 'overlap':
      return pattern.spans.flatMap(({ first, last }) => (last === null ? [first] : [first, last]));
    case 'locks':
      return [...pattern.takes, ...pattern.releases];
    case 'order':
      return [pattern.early.point, pattern.late.point].filter((point) => point !== null);
  }
}

/** The same pattern with every file renamed. */
export function withFiles(pattern: Pattern, rename: (file: string) => string): Pattern {
  const moved = JSON.parse(JSON.stringify(pattern)) as Pattern;
  for (const point of pointsOf(moved)) Object.assign(point, { file: rename(point.file) });
  return moved;
}
