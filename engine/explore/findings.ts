import type { BugKind, Caveat, RaceReport } from '../protocol/report.ts';
import type { MainCall } from '../protocol/request.ts';
import type { Location } from '../protocol/source.ts';
import type { Assumption, Schedule } from '../protocol/trace.ts';

/** The most distinct outputs that are kept. */
export const MAX_OUTCOMES = 1000;

/** ...and the most characters in all of them but the first. */
const MAX_OUTCOME_TEXT = 16 * 2 ** 20;

/** A failing run, not yet confirmed in fresh hosts. */
export interface Suspect {
  /** Equal for runs that show the same bug. */
  readonly key: string;
  readonly kind: BugKind;
  readonly schedule: Schedule;
  /** Counted from 1 among the simulations of these findings. */
  readonly simulation: number;
  /** Set if the run does not end: the step at which its record stops. */
  readonly maxSteps?: number | undefined;
  /** Set if the run is a deadlock only under this rule. */
  readonly mustFinish?: string | undefined;
  readonly control?: Control | undefined;
}

/** The first run against real services that did not fail. Should it fail later, their state has drifted. */
export type Control = Pick<Suspect, 'schedule' | 'maxSteps'>;

/** A run that ended well, with how its main calls stood. */
export interface MainEnd extends Pick<Suspect, 'schedule' | 'simulation'> {
  readonly calls: readonly (Omit<MainCall, 'site'> & { readonly location: Location | undefined })[];
}

/** A batch of simulations from one snapshot. */
export interface Round {
  /** The step of the root run at which its simulations began. */
  readonly start: number;
  readonly simulations: readonly { readonly strategy: string; readonly score: number; readonly steps: number }[];
  /** The index of the best simulation, which the root run then followed. */
  readonly retired: number;
}

/** Why a search that ran out of schedules has still not covered them all. */
export type Gap = 'cut' | 'lost' | 'many-skews' | 'many-faults';

/** What a stretch of searching has found. Plain JSON, and findings from several jobs add up. */
export interface Findings {
  simulations: number;
  /** How many of the simulations were stopped before they ended. */
  cut: number;
  /** How many reached their end or the step limit. */
  full: number;
  steps: number;
  suspects: Suspect[];
  control?: Control;
  races: [key: string, race: RaceReport][];
  outcomes: [stdout: string, count: number][];
  /** Whether some outputs were left out of `outcomes`. */
  moreOutcomes: boolean;
  assumptions: Assumption[];
  caveats: Caveat[];
  /** One for each way in which the main calls have stood. */
  mainEnds: MainEnd[];
  /** A run that only went on listening, and how: a deadlock if any run `hasEnded` well. */
  lingering?: { readonly suspect: Suspect; readonly text: string } | undefined;
  hasEnded: boolean;
  /** Whether the slack has kept the clock from a deadline. */
  metHorizon: boolean;
  hasResourceEvents: boolean;
  gaps: Gap[];
  notes: string[];
  rounds: Round[];
  /** Hashes of the pairs of sites that were seen to communicate for the first time. */
  pairs: number[];
}

export function noFindings(): Findings {
  return {
    simulations: 0,
    cut: 0,
    full: 0,
    steps: 0,
    suspects: [],
    races: [],
    outcomes: [],
    moreOutcomes: false,
    assumptions: [],
    caveats: [],
    mainEnds: [],
    hasEnded: false,
    metHorizon: false,
    hasResourceEvents: false,
    gaps: [],
    notes: [],
    rounds: [],
    pairs: [],
  };
}

export function addOnce<Item>(items: Item[], item: Item): void {
  if (!items.includes(item)) items.push(item);
}

/** Counts of distinct outputs, up to the caps. */
export class Outcomes {
  readonly counts = new Map<string, number>();
  overflowed = false;
  #text = 0;

  add(stdout: string, count: number): void {
    const before = this.counts.get(stdout);
    if (before === undefined) {
      const full = this.counts.size >= MAX_OUTCOMES || this.#text + stdout.length > MAX_OUTCOME_TEXT;
      if (full && this.counts.size > 0) {
        this.overflowed = true;
        return;
      }
      this.#text += stdout.length;
    }
    this.counts.set(stdout, (before ?? 0) + count);
  }
}
