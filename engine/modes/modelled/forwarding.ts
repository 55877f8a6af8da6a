import type { Lane } from './runner.ts';
import type { Transaction } from './transaction.ts';

/** A transaction that has been squashed (rolled back) this often in a round waits for the token instead. */
const MOST_RESTARTS = 4;

const timeOf = ({ began, elapsed }: Transaction): number => began + elapsed;

/**
 * Runs transactions in step with each other, so that a read takes only a write that has been made by then. A write
 * that comes after a later transaction's read squashes that one, and whatever it has supplied, and they start again.
 */
export function speculateTogether(transactions: Transaction[], begin: (lane: Lane) => Transaction): void {
  for (;;) {
    let first = -1;
    for (const [at, transaction] of transactions.entries()) {
      if (transaction.next === undefined || transaction.overtaken) continue;
      if (first < 0 || timeOf(transaction) < timeOf(transactions[first])) first = at;
    }
    if (first < 0) return;
    const now = timeOf(transactions[first]);
    const written = transactions[first].advance(transactions.slice(0, first));
    if (written === undefined) continue;

    const squashed: Transaction[] = [];
    for (let at = first + 1; at < transactions.length; at++) {
      const later = transactions[at];
      if (!later.reads.touches(written) && !squashed.some((supplier) => later.suppliers.has(supplier))) continue;
      squashed.push(later);
      if (later.restarts === MOST_RESTARTS) later.overtaken = true;
      else transactions[at] = Object.assign(begin(later.lane), { began: now + 1, restarts: later.restarts + 1 });
    }
  }
}
