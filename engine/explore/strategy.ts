import type { Move } from '../machine/move.ts';
import type { Step } from '../protocol/trace.ts';
import type { Root } from './simulation/run.ts';

/** A computation that pauses every few moves, so that its caller can watch the time and stop it anywhere. */
export type Work<Result = void> = Generator<void, Result, void>;

/** Decides which simulation comes next. */
export interface Strategy {
  /**
   * Makes at most one simulation, which passes through `root`. Returns false when there
   * is nothing left to try.
   */
  simulate(root: Root): Work<boolean>;
}

/** Makes the choices of one simulation. */
export interface Policy {
  /** Whether it picks every move, formalities included. */
  readonly isLiteral?: boolean;
  /** One of `moves`, which are enabled and never empty. The move is then made. */
  pick(moves: readonly Move[]): Move;
  /** Told of each step, local ones included. */
  saw?(step: Step): void;
}
