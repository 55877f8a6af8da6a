import { unfinishedIdentity } from '../analysis/bug.ts';
import type { MainEnd, Suspect } from '../explore/findings.ts';
import { caveatAt } from '../protocol/caveat.ts';
import type { Caveat } from '../protocol/report.ts';

type Call = MainEnd['calls'][number];

const stateIn = ({ calls }: MainEnd, name: string): Call['state'] | undefined =>
  calls.find((call) => call.name === name)?.state;

/**
 * The call that `stuck` leaves pending and `other` finishes. There is none if `other` leaves a call of its own instead,
 * as when two consumers wait for one item.
 */
function hangIn(stuck: MainEnd, other: MainEnd): Call | undefined {
  if (other.calls.some(({ name, state }) => state !== 'finished' && stateIn(stuck, name) === 'finished'))
    return undefined;
  return stuck.calls.find(({ name, state }) => state === 'pending' && stateIn(other, name) === 'finished');
}

/** Compares how the main calls stood in the runs that ended well. */
export class MainEnds {
  readonly #ends: MainEnd[] = [];

  /** Gives the deadlocks that this run shows, in itself or in an earlier one. */
  add(end: MainEnd): Suspect[] {
    const pairs = this.#ends.flatMap((earlier) => [
      [end, earlier],
      [earlier, end],
    ]);
    this.#ends.push(end);
    return pairs.flatMap(([stuck, other]): Suspect[] => {
      const mustFinish = hangIn(stuck, other)?.name;
      if (mustFinish === undefined) return [];
      const key = unfinishedIdentity(mustFinish);
      return [{ kind: 'deadlock', key, schedule: stuck.schedule, simulation: end.simulation, mustFinish }];
    });
  }

  /** For a search with no bug. A call with an endless loop is a service that waits for work, and needs none. */
  get caveats(): Caveat[] {
    return this.#unfinished(false).map(({ name, location }) =>
      caveatAt(
        'unfinished',
        `${name} need not finish: it was still waiting when the program ran out of work`,
        location,
      ),
    );
  }

  get notes(): string[] {
    return this.#unfinished(true).map(
      ({ name }) => `The loop in ${name} was still waiting when the program ran out of work.`,
    );
  }

  #unfinished(loops: boolean): Call[] {
    const calls = this.#ends.flatMap((end) => end.calls);
    const left = calls.filter(
      (call) => call.loops === loops && (call.state === 'pending' || call.state === 'doubtful'),
    );
    return [...new Map(left.map((call) => [call.name, call])).values()];
  }
}
