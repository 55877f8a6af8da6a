import type { Prover } from '../exhaustive/prover.ts';
import type { Root } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Strategy, Work } from '../strategy.ts';

export type Samplers = Readonly<Record<'windows' | 'surw' | 'pct' | 'walk' | 'gather' | 'random', Strategy>>;

/** The samplers in the order in which they take turns. The first is fair, so it finds out how long a run is. */
const TURNS = [
  'walk',
  'windows',
  'pct',
  'windows',
  'surw',
  'windows',
  'gather',
  'pct',
  'windows',
  'walk',
  'windows',
  'surw',
  'windows',
  'random',
  'gather',
] as const;

/** A bug that is easy to find is found before a proof begins. */
const SAMPLES_FIRST = 6;

/** Sampling finds most bugs soonest, so a proof's share grows slowly: by 1 with this many samples. */
const RAMP_SAMPLES = 80;
const LONG_SAMPLE = 1500;

/** The effort that a proof gets for each unit of the samplers', by its estimate, which is usually too low. */
const PROOF_SHARES: readonly [runs: number, share: number][] = [
  [3e4, 12],
  [1e6, 0.5],
  [1e8, 0.1],
];
const HOPELESS_SHARE = 0.02;

/** Once a run has had more conflicts than this, there are too many others for a proof. */
const MOST_CONFLICTS = 400;

/** Samplers take turns, and a proof runs beside them with a share that grows with its chance of finishing. */
export class AutoStrategy implements Strategy {
  /** Who made the latest simulation. */
  latest: keyof Samplers | 'exhaustive' = 'walk';
  #samples = 0;
  #sampledEffort = 0;
  /** Effort that the proof may still spend. */
  #credit = 0;
  #share = 0;
  #conflicts = 0;

  constructor(
    readonly simulator: Simulator,
    readonly samplers: Samplers,
    readonly prover: Prover | undefined,
    readonly start: Root,
  ) {}

  noteConflicts(count: number): void {
    this.#conflicts = Math.max(this.#conflicts, count);
  }

  *simulate(root: Root): Work<boolean> {
    const { simulator, prover } = this;
    const before = simulator.effort;
    if (prover !== undefined && this.#credit > 0 && !prover.idle) {
      this.latest = 'exhaustive';
      yield* prover.simulate(this.start);
      // In a large program even a short turn runs user code from its start, which costs as much as a whole run.
      const least = simulator.lengths.usual * (this.#share < 1 ? 1 : 0.1);
      this.#credit -= Math.max(least, simulator.effort - before);
      return true;
    }
    this.latest = TURNS[this.#samples++ % TURNS.length];
    yield* this.samplers[this.latest].simulate(root);
    // Even a short simulation from a late root costs a look at the whole run, and often a rerun of one thread.
    const effort = Math.max(simulator.effort - before, simulator.machine.length / 8);
    this.#sampledEffort += effort;
    this.#share = this.#proofShare();
    this.#credit += Math.min(this.#share, this.#sampled() / RAMP_SAMPLES) * effort;
    return true;
  }

  /** How many samples there have been, where a long one counts as several. */
  #sampled(): number {
    return Math.max(this.#samples, this.#sampledEffort / LONG_SAMPLE);
  }

  #proofShare(): number {
    const { prover } = this;
    const { lengths, ledger } = this.simulator;
    if (prover === undefined || prover.idle || lengths.longest === 0 || this.#sampled() < SAMPLES_FIRST) return 0;
    if (this.#conflicts > MOST_CONFLICTS) return 0;
    const runs = prover.estimate();
    const share = PROOF_SHARES.find(([most]) => runs <= most)?.[1] ?? HOPELESS_SHARE;
    // With no proof to be had it is still a way to find bugs, in a small program.
    return ledger.provable ? share : share / 24;
  }
}
