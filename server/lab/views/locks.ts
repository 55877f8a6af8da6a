import { Locks } from '../../../engine/analysis/locks.ts';
import type { ThreadName } from '../../../engine/protocol/names.ts';
import type { Stretch } from '../../../engine/protocol/trace.ts';
import type { LockRow } from '../../contract/moment.ts';
import { lowerBound } from '../../contract/timeline.ts';
import { derived, type Run } from '../runs/run.ts';

const MOST_LOCKS = 200;

/** Who holds one lock after each step that changed that. */
interface Ownership {
  readonly name: string;
  readonly steps: number[];
  readonly owners: (readonly ThreadName[])[];
  /** The places on which a thread that sleeps or spins is waiting for it. */
  readonly places: Set<number>;
}

/** `heddle/sync` objects are known by their hints, and other locks by how their cells are used. */
const ownershipsOf = derived(({ steps, columns, describer }): Ownership[] => {
  const usage = new Locks(steps);
  const frees = columns.places.map(({ stretch }) => {
    const cell = stretch && usage.cell(stretch);
    return cell?.handled ? cell.free : undefined;
  });
  const known = new Map<string, Ownership>();
  const declared = new Set<Ownership>();
  const wanted = new Map<ThreadName, Ownership>();
  const lockAt = ({ buffer, offset }: Pick<Stretch, 'buffer' | 'offset'>, name: string): Ownership => {
    const lock = known.get(`${buffer}:${offset}`) ?? { name, steps: [], owners: [], places: new Set() };
    known.set(`${buffer}:${offset}`, lock);
    return lock;
  };
  const hand = (lock: Ownership, step: number, owners: readonly ThreadName[]): void => {
    lock.steps.push(step);
    lock.owners.push(owners);
  };

  for (const { request, access, index, type, thread = '' } of steps) {
    const place = columns.place[index];
    if (type === 'sleep') wanted.get(thread)?.places.add(place);
    if (request?.kind === 'hint' && request.hint.type === 'sync') {
      const { action, object } = request.hint;
      const lock = lockAt(request.hint, describer.names.object(request.hint));
      const owners = lock.owners.at(-1) ?? [];
      declared.add(lock);
      if (action === 'acquiring' || action === 'waiting') wanted.set(thread, lock);
      else if (wanted.get(thread) === lock) wanted.delete(thread);
      if (object === 'Condition' || object === 'Barrier') continue;
      if (action === 'acquired') hand(lock, index, [...owners, thread]);
      if (action === 'released') hand(lock, index, owners.toSpliced(Math.max(0, owners.indexOf(thread)), 1));
    } else if (
      access?.writes &&
      frees[place] !== undefined &&
      (access.before === frees[place]) !== (access.after === frees[place])
    ) {
      const lock = lockAt(access, columns.places[place].name);
      lock.places.add(place);
      if (!declared.has(lock)) hand(lock, index, access.after === frees[place] ? [] : [thread]);
    }
  }
  return [...known.values()].slice(0, MOST_LOCKS);
});

/** `blockedOn` gives the place that each blocked thread sleeps or spins on. */
export function locksAt(run: Run, at: number, blockedOn: ReadonlyMap<ThreadName, number>): LockRow[] {
  return ownershipsOf(run).map(({ name, steps, owners, places }) => ({
    name,
    owners: owners[lowerBound(steps, at) - 1] ?? [],
    waiters: [...blockedOn].filter(([, place]) => places.has(place)).map(([thread]) => thread),
  }));
}
