import type { ModeSummary, Quantum } from '../../engine/modes/modelled/statistics.ts';
import type { ThreadName } from '../../engine/protocol/names.ts';
import type { ExploreReport } from '../../engine/protocol/report.ts';
import type { Location } from '../../engine/protocol/source.ts';
import type { Story } from '../../engine/protocol/story.ts';
import type { Ending } from '../../engine/protocol/trace.ts';
import type { Cursor, StepRow } from './timeline.ts';

export type { Comparison, PairMention } from '../../engine/analysis/compare.ts';
export type { ModeSummary, Quantum };

export interface SourceMark {
  readonly kind: 'race' | 'hint' | 'failure';
  readonly location: Location;
  readonly text: string;
}

export interface StoryView {
  /** Null if the run has no bug. */
  readonly story: Story | null;
  /** Where each of the story's events is in the run. */
  readonly cursors: readonly Cursor[];
}

/** The communication set: step `to[n]` read what step `from[n]` wrote or sent. */
export interface Communication {
  readonly from: Int32Array;
  readonly to: Int32Array;
}

export interface RaceSide extends StepRow {
  /** How many steps of each thread happen before it. */
  readonly clock: Readonly<Record<ThreadName, number>>;
}

export interface RaceRow {
  readonly place: string;
  readonly first: RaceSide;
  readonly second: RaceSide;
}

export interface OutputLine {
  readonly step: number;
  readonly thread: ThreadName;
  readonly stream: 'stdout' | 'stderr';
  /** A child process wrote it to a pipe, so it is not the program's own output. */
  readonly isPiped: boolean;
  readonly text: string;
}

export interface OutputPage {
  readonly total: number;
  readonly from: number;
  readonly lines: readonly OutputLine[];
}

export interface RoundRow {
  readonly number: number;
  /** The step at which its simulations began. */
  readonly start: number;
  readonly simulations: number;
  /** The first of its simulations' scores. */
  readonly scores: readonly number[];
  readonly retired: { readonly index: number; readonly strategy: string; readonly score: number };
}

export interface ExplorationView {
  readonly strategy: string;
  /** The step that it began from, if not the start. */
  readonly from: number | null;
  readonly budget: number;
  readonly seconds: number;
  readonly simulations: number;
  readonly steps: number;
  readonly races: number;
  readonly rounds: readonly RoundRow[];
  readonly outcomes: ExploreReport['outcomes'];
  /** Pairs of sites seen to communicate, by simulations made. */
  readonly coverage: readonly (readonly [simulations: number, pairs: number])[];
  /** Null while it is going on. */
  readonly result: {
    readonly verdict: ExploreReport['verdict'] | 'stopped' | 'error';
    readonly text: string;
    /** Clauses that follow "provided that". */
    readonly caveats?: readonly string[];
  } | null;
}

/** How a run under a deterministic mode went. `quanta` are the first of them. */
export interface ModeView {
  readonly summary: ModeSummary;
  readonly quanta: readonly Quantum[];
}

export interface ModeReport {
  /** Null unless the run kept to a deterministic mode. */
  readonly mode: ModeView | null;
  /** What came of avoiding a library's bugs, if that was asked for. */
  readonly avoidance: string | null;
}

export interface ModeRow {
  readonly summary: ModeSummary;
  /** Modelled time over that of a run that nothing orders, less 1. */
  readonly overhead: number;
  readonly status: Ending['status'];
  readonly output: string;
}
