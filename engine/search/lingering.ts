import type { Findings, Suspect } from '../explore/findings.ts';
import { HeddleError } from '../protocol/error.ts';
import { plural } from '../protocol/wording.ts';

/** If this many runs have not ended, more are unlikely to. */
const PATIENCE = 100;

/** Holds back a run that only goes on listening, until another run shows that the program can end. */
export class Lingering {
  #held: Findings['lingering'];
  #hasEnded = false;
  #simulations = 0;

  /** Gives the deadlock, once it is known to be one. */
  add({ lingering, hasEnded, simulations }: Findings): Suspect[] {
    this.#held ??= lingering;
    this.#hasEnded ||= hasEnded;
    this.#simulations += simulations;
    if (this.#held === undefined || !this.#hasEnded) return [];
    return [{ ...this.#held.suspect, simulation: lingering?.suspect.simulation ?? simulations }];
  }

  get isHopeless(): boolean {
    return this.#held !== undefined && !this.#hasEnded && this.#simulations >= PATIENCE;
  }

  /** For a search that has found no bug. */
  check(): void {
    if (this.#held === undefined || this.#hasEnded) return;
    throw new HeddleError(
      'incomplete',
      `The program never ends: ${this.#held.text}, with nothing else to do (${plural(this.#simulations, 'run')} tried). ` +
        'Heddle searches programs that finish. Explore a test that starts the server, makes its requests, checks the ' +
        'results, and then closes the server and its connections, as with server.close() and pool.end().',
    );
  }
}
