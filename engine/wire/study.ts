import { mix } from '../protocol/hash.ts';
import type { AsyncTask, Inspection, Moment, Tape, TaskAccess } from '../protocol/inspection.ts';
import type { Request } from '../protocol/request.ts';
import type { Location } from '../protocol/source.ts';

/** An expression to evaluate. One that `assigns` is known to have a side effect. */
export interface Watch {
  readonly expression: string;
  readonly assigns: boolean;
}

/** What to find out by running a thread again with the detailed instrumentation. */
export type Question =
  | { type: 'detail' }
  | { type: 'inspect'; moment: Moment; watches: readonly Watch[] }
  | { type: 'holds'; condition: Watch; file: string; line: number };

export interface Study {
  readonly tape: Tape;
  readonly question: Question;
}

export const LINE_FIELDS = 5;

/** A Detail in a form that is quick to send. */
export interface PackedDetail {
  readonly tasks: readonly AsyncTask[];
  readonly requestTasks: readonly number[];
  readonly accesses: readonly TaskAccess[];
  readonly locations: readonly Location[];
  /** For each line stop: its ordinal, request, index in `locations`, depth and task. */
  readonly lines: readonly number[];
  readonly truncated: boolean;
  readonly lacksAccesses: boolean;
}

export type Finding =
  | { type: 'detail'; detail: PackedDetail }
  /** After a watch that changed something, the rest are left out: they need a run of their own. */
  | { type: 'inspect'; inspection: Inspection }
  | { type: 'holds'; ordinals: readonly number[]; error?: string };

/** `finding` is absent if the thread never came to the moment. `fingerprint` covers its first `requests` requests. */
export interface Studied {
  readonly finding?: Finding;
  readonly requests: number;
  readonly fingerprint: number;
}

/** Adds a request to a fingerprint, which shows whether two runs of a thread did the same work. */
export function extendFingerprint(fingerprint: number, { kind, ticks }: Request): number {
  return mix(mix(fingerprint, kind.length), ticks);
}
