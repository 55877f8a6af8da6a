import type { Strategy } from '../strategy.ts';

/** A strategy that comes to an end, having covered everything in its scope. */
export interface Prover extends Strategy {
  /** Whether it has nothing left to try. */
  readonly idle: boolean;
  /** Roughly how many runs it has left. */
  estimate(): number;
}
