import type { Swap } from '../../analysis/windows.ts';
import type { Actor } from '../../protocol/names.ts';
import type { Step } from '../../protocol/trace.ts';
import { isOwnStep } from '../../protocol/trace.ts';

/** What has been done so far to one element, file, port, wait list or thread's queue of tasks. All are step indices. */
interface History {
  firstWrite: number;
  lastWrite: number;
  /** The write that gave it its present value, which later ones only repeated. */
  changedAt: number;
  /** The latest read since the last write, and the latest by someone else. */
  lastRead: number;
  otherRead: number;
}

/** Where the steps of a run touched each other. A quick pass, so not all that it finds can really be reordered. */
export interface Contacts {
  /** Each read or task as `later`, with the write that it saw or the task before it, or -1, as `earlier`. */
  readonly flows: readonly Swap[];
  /** Conflicting steps of different actors, with no such step between them. */
  readonly conflicts: readonly Swap[];
  /** Each read with the first write to its place, and the write that set the value it saw, where those are far back. */
  readonly origins: readonly Swap[];
}

/** Who a step belongs to. The background calls of one thread are as independent of each other as threads are. */
export const ownerOf = (step: Step): Actor => (isOwnStep(step) ? (step.thread ?? step.actor) : step.actor);

class Sweep implements Contacts {
  readonly flows: Swap[] = [];
  readonly conflicts: Swap[] = [];
  readonly origins: Swap[] = [];
  readonly #memory = new Map<string, Map<number, History>>();
  readonly #names = new Map<string, History>();
  readonly #tasks = new Map<string | undefined, Step>();
  /** For each thread, the latest step of each other that led to one of its own: a spawn, a post, an exit, a notify. */
  readonly #heard = new Map<string | undefined, Map<Actor, number>>();

  constructor(readonly steps: readonly Step[]) {}

  apply(step: Step): void {
    const { access } = step;
    if (access !== undefined) {
      const cells = this.#memory.get(access.buffer) ?? new Map<number, History>();
      if (cells.size === 0) this.#memory.set(access.buffer, cells);
      const changes = access.after === undefined || access.before !== access.after;
      this.#touch(step, historyIn(cells, access.offset), access.reads, access.writes, changes);
    }
    for (const name of step.reads) this.#touch(step, historyIn(this.#names, name), true, false, false);
    for (const name of step.writes) this.#touch(step, historyIn(this.#names, name), true, true, true);
    if (step.cause >= 0 && step.request?.kind !== 'receive') this.#hear(step, this.steps[step.cause]);
    if (step.event === undefined) return;
    const before = this.#tasks.get(step.thread);
    this.#tasks.set(step.thread, step);
    this.flows.push({ earlier: before?.index ?? -1, later: step.index });
  }

  #hear(step: Step, cause: Step): void {
    if (step.thread === cause.thread) return;
    const heard = this.#heard.get(step.thread) ?? new Map<Actor, number>();
    this.#heard.set(step.thread, heard.set(ownerOf(cause), Math.max(cause.index, heard.get(ownerOf(cause)) ?? 0)));
  }

  #touch(step: Step, history: History, reads: boolean, writes: boolean, changes: boolean): void {
    const later = step.index;
    const { firstWrite, lastWrite, changedAt, lastRead, otherRead } = history;
    const owner = ownerOf(step);
    if (reads) this.flows.push({ earlier: lastWrite, later });
    if (this.#isOthers(lastWrite, owner)) this.conflicts.push({ earlier: lastWrite, later });
    if (!writes) {
      if (changedAt !== lastWrite && this.#isOthers(changedAt, owner)) this.origins.push({ earlier: changedAt, later });
      const isFurther = firstWrite !== lastWrite && firstWrite !== changedAt;
      if (isFurther && this.#isOthers(firstWrite, owner)) this.origins.push({ earlier: firstWrite, later });
      if (this.#isOthers(lastRead, owner)) history.otherRead = lastRead;
      history.lastRead = later;
      return;
    }
    const read = this.#isOthers(lastRead, owner) ? lastRead : otherRead;
    if (read >= 0) this.conflicts.push({ earlier: read, later });
    if (firstWrite < 0) history.firstWrite = later;
    if (changes) history.changedAt = later;
    history.lastWrite = later;
    history.lastRead = -1;
    history.otherRead = -1;
  }

  /** Whether the step at `index` is someone else's, and not plainly in the past of `owner`. */
  #isOthers(index: number, owner: Actor): boolean {
    if (index < 0) return false;
    const other = ownerOf(this.steps[index]);
    return other !== owner && index > (this.#heard.get(owner)?.get(other) ?? -1);
  }
}

function historyIn<Key>(histories: Map<Key, History>, key: Key): History {
  let history = histories.get(key);
  if (history === undefined) {
    history = { firstWrite: -1, lastWrite: -1, changedAt: -1, lastRead: -1, otherRead: -1 };
    histories.set(key, history);
  }
  return history;
}

/** The contacts among the steps from `from` on. */
export function contactsOf(steps: readonly Step[], from: number): Contacts {
  const sweep = new Sweep(steps);
  for (let index = from; index < steps.length; index++) if (steps[index].chosen) sweep.apply(steps[index]);
  return sweep;
}
