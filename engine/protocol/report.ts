import type { FaultKind } from './fault.ts';
import type { ThreadName } from './names.ts';
import type { Location } from './source.ts';

// The JSON that `heddle explore` and `heddle run` print. Users' scripts depend on these names.

export type BugKind = 'failure' | 'deadlock' | 'livelock' | 'race';

/** Something in a package that looks secret. Never its value. */
export interface Secret {
  readonly kind: 'variable' | 'file' | 'input';
  readonly name: string;
}

/** What came of writing a package. */
export interface Saving {
  /** Its path. Empty if none was written. */
  readonly package: string;
  readonly secrets?: readonly Secret[];
  /** Why it could not be written. */
  readonly packageError?: string;
}

export interface BugReport extends Saving {
  readonly kind: BugKind;
  readonly message: string;
  readonly file: string | null;
  readonly line: number | null;
  readonly simulation: number;
  readonly preemptions: number;
  /** The least delay, in ms, with which it was made to happen. 0 if it needs only an order. */
  readonly margin: number;
  /** It needs a delay, and is an assertion that fails straight after a sleep in its own file. */
  readonly timingAssumption: boolean;
  /** The injected faults that it needed, in order. Absent if it needed none. */
  readonly faults?: readonly FaultReport[];
}

export interface FaultReport {
  readonly kind: FaultKind;
  /** Such as `a short write at log.js:12 (only 1 byte of it is written)`. */
  readonly message: string;
  readonly file: string | null;
  readonly line: number | null;
}

/** An assumption that this search really leant on, in the user's terms. */
export interface Caveat {
  readonly code: string;
  /** A clause that follows "provided that", with no full stop. */
  readonly message: string;
  readonly file: string | null;
  readonly line: number | null;
}

export interface RaceAccess extends Partial<Location> {
  readonly thread: ThreadName;
  readonly write: boolean;
  readonly atomic: boolean;
  readonly text: string;
}

export interface RaceReport {
  readonly first: RaceAccess;
  readonly second: RaceAccess;
}

export interface ExploreReport {
  readonly verdict: 'bug' | 'verified' | 'no-bug-found';
  readonly scope: string;
  readonly simulations: number;
  readonly seconds: number;
  readonly bugs: readonly BugReport[];
  readonly races: readonly RaceReport[];
  readonly outcomes: readonly { readonly stdout: string; readonly count: number }[];
  readonly caveats: readonly Caveat[];
  /** What else the reader should know: a directive that was dropped, outputs that were left out. */
  readonly notes: readonly string[];
}

export interface RunReport extends Partial<Saving> {
  readonly status: 'ok' | 'failure' | 'deadlock' | 'livelock';
  readonly stdout: string;
  readonly steps: number;
  readonly traceHash: string;
  readonly stats: Readonly<Record<string, unknown>>;
  /** The faults that were injected. Absent if there were none. */
  readonly faults?: readonly FaultReport[];
}
