import type { Move } from '../../machine/move.ts';
import { roleOf } from '../../machine/move.ts';
import type { ThreadName } from '../../protocol/names.ts';
import type { Step } from '../../protocol/trace.ts';
import type { Rng } from '../rng.ts';

/** Carries out the `holdUntil` directives of one simulation. */
export class Directives {
  /** The threads that wait, and the region that each waits for. */
  readonly #held = new Map<ThreadName, string>();
  readonly #leftBy = new Map<string, Set<ThreadName>>();

  constructor(
    readonly rng: Rng,
    readonly onDropped: (region: string) => void,
  ) {}

  /** Returns whether the step is a directive. */
  saw({ request, thread, type, chosen }: Step): boolean {
    if (thread === undefined || type === 'effect') return false;
    if (request?.kind !== 'hint') {
      // Only when a run is read back can a held thread be seen to move.
      if (chosen && this.#held.size > 0) this.#held.delete(thread);
      return false;
    }
    const { hint } = request;
    if (hint.type === 'hold') {
      const met = [...(this.#leftBy.get(hint.region) ?? [])].some((other) => other !== thread);
      if (!met && this.rng.chance(hint.share)) this.#held.set(thread, hint.region);
    } else if (hint.type === 'leave') {
      this.#leftBy.set(hint.name, (this.#leftBy.get(hint.name) ?? new Set<ThreadName>()).add(thread));
      for (const [other, region] of this.#held) if (region === hint.name && other !== thread) this.#held.delete(other);
    }
    return hint.type === 'hold';
  }

  /** The moves that no directive holds back. If that is none, the oldest directive is dropped. */
  allowed(moves: readonly Move[]): readonly Move[] {
    if (this.#held.size === 0) return moves;
    for (const [thread, region] of this.#held) {
      const free = moves.filter((move) => !this.#holds(move));
      if (free.length > 0) return free;
      this.#held.delete(thread);
      this.onDropped(region);
    }
    return moves;
  }

  #holds({ thread, kind }: Move): boolean {
    return thread !== undefined && roleOf(kind) === 'own' && this.#held.has(thread);
  }
}
