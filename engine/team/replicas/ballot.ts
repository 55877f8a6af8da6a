import type { Report } from './protocol.ts';

/** What replicas have reported at the points that are not yet agreed. */
export class Ballots<Voter> {
  readonly #points = new Map<number, Map<Voter, Report>>();

  cast(point: number, voter: Voter, report: Report): void {
    this.#points.set(point, (this.#points.get(point) ?? new Map()).set(voter, report));
  }

  withdraw(voter: Voter): void {
    for (const votes of this.#points.values()) votes.delete(voter);
  }

  /** The voters at a point, in sets that agree, largest first. */
  agreeing(point: number): { report: Report; voters: Voter[] }[] {
    const agreeing = new Map<string, { report: Report; voters: Voter[] }>();
    for (const [voter, report] of this.#points.get(point) ?? []) {
      const set = agreeing.get(report.hash) ?? { report, voters: [] };
      agreeing.set(report.hash, set);
      set.voters.push(voter);
    }
    return [...agreeing.values()].sort((a, b) => b.voters.length - a.voters.length);
  }

  close(point: number): void {
    this.#points.delete(point);
  }
}
