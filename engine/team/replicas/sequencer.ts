import type { Piece } from './protocol.ts';

/** Puts the groups' output in the order of the input that caused it, whichever group is quicker. */
export class Sequencer {
  /** The group that owes each piece to come. */
  #owed: number[] = [];
  readonly #ready: Piece[][];
  readonly #ended = new Set<number>();

  constructor(groups: number) {
    this.#ready = Array.from({ length: groups }, () => []);
  }

  /** How many pieces have not come out yet. */
  get backlog(): number {
    return this.#owed.length;
  }

  expect(group: number): void {
    if (!this.#ended.has(group)) this.#owed.push(group);
  }

  /** Takes a group's next pieces, and returns all that can now come out. A group that has ended owes no more. */
  accept(group: number, pieces: readonly Piece[], hasEnded: boolean): Piece[] {
    this.#ready[group] = this.#ready[group].concat(pieces);
    if (hasEnded) this.#ended.add(group);
    const taken = this.#ready.map(() => 0);
    const out: Piece[] = [];
    let paid = 0;
    for (const owing of this.#owed) {
      const piece = this.#ready[owing][taken[owing]];
      if (piece === undefined && !this.#ended.has(owing)) break;
      paid++;
      if (piece === undefined) continue;
      taken[owing]++;
      out.push(piece);
    }
    this.#owed = this.#owed.slice(paid);
    for (const [index, count] of taken.entries()) this.#ready[index].splice(0, count);
    return out;
  }
}
