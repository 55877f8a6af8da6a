import type { BugKind } from '../protocol/report.ts';
import { listOf } from '../protocol/wording.ts';
import type { Chronicle, Happening } from './happenings.ts';
import type { Wait, WaitGraph } from './waits.ts';

// What a story says of a deadlock or a livelock.

const MOST_TOLD = 5;

/** The threads worth telling of: idle ones only if nobody else is stuck. */
export function stuckOf({ waits, cycle }: WaitGraph): Wait[] {
  const busy = waits.filter(({ on }) => on !== 'events');
  const ranked = (busy.length > 0 ? busy : waits).toSorted(
    (a, b) => Number(cycle.includes(b.thread)) - Number(cycle.includes(a.thread)),
  );
  return ranked.slice(0, MOST_TOLD).sort((a, b) => a.step - b.step);
}

/** The steps that left threads stuck: where each lock was taken, and each wake-up that was missed. */
export function stuckKeys(chronicle: Chronicle, graph: WaitGraph): Map<Happening, string | null> {
  const keys = new Map<Happening, string | null>();
  const note = (index: number | undefined, text: string): void => {
    const happening = index === undefined ? undefined : chronicle.happeningAt(index);
    if (happening !== undefined && !keys.has(happening)) keys.set(happening, text);
  };
  for (const wait of stuckOf(graph).filter(({ on }) => on !== 'events')) {
    for (const holder of wait.holders) {
      note(holder.step, wait.isLock ? 'and never releases it' : `this keeps ${wait.thread} spinning`);
      const kill = chronicle.describer.steps.find(({ type, thread }) => type === 'kill' && thread === holder.thread);
      if (wait.isLock) note(kill?.index, `it still holds ${wait.resource}`);
    }
    note(wait.missed, `${wait.thread} is not asleep yet, so it misses this`);
  }
  return keys;
}

/** Undefined if the graph shows nothing but that the program is stuck. */
export function stuckSummary({ waits, cycle }: WaitGraph): string | undefined {
  const ring = waits.filter(({ thread }) => cycle.includes(thread));
  if (ring.length > 1) {
    const why = ring.every((wait) => wait.isLock) ? ': each holds a lock that the next one needs' : '';
    return `${listOf(cycle)} are ${ring.every(({ on }) => on === 'spin') ? 'spinning, each waiting for the other' : 'waiting for each other'}${why}.`;
  }
  if (ring[0]?.isLock) return `${ring[0].thread} asks for a lock that it already holds.`;
  const orphan = waits.flatMap(({ isLock, holders }) => (isLock ? holders : [])).find(({ fate }) => fate !== 'alive');
  if (orphan !== undefined) {
    return `${orphan.thread} ${orphan.fate === 'exited' ? 'exits' : 'is terminated'} while it holds a lock, so nobody can release it.`;
  }
  const late = waits.find(({ missed }) => missed !== undefined);
  return (
    late &&
    `A wake-up is lost: ${late.resource} is notified before ${late.thread} goes to sleep on it, and never again.`
  );
}

export const plainSummary = (kind: BugKind): string =>
  kind === 'livelock' ? 'The program keeps running, but gets nowhere.' : 'The program can neither move nor end.';
