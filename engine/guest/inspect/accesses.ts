import type { Moment, TaskAccess } from '../../protocol/inspection.ts';
import type { Location } from '../../protocol/source.ts';
import type { TrackedAsyncTask } from './task.ts';

export interface Recorded {
  readonly order: number;
  readonly task: TrackedAsyncTask;
  readonly stretch: number;
  readonly moment: Moment;
  readonly write: boolean;
  /** The source does not name the thing: adding to a Map changes its size. It counts only if something reads it. */
  readonly implied: boolean;
  readonly name: string;
  value: string;
  readonly locate: () => Location | undefined;
}

const MOST_ACCESSES = 200_000;

/** Accesses by thing. Between two pauses of a task, only its first read and its last write of a thing can matter. */
export class AccessLog {
  truncated = false;
  readonly #byHolder = new WeakMap<object, Map<unknown, Recorded[]>>();
  readonly #things: Recorded[][] = [];
  #count = 0;
  #order = 0;

  /** `describe` is called only if the access is kept. */
  add(
    holder: object,
    key: unknown,
    access: Pick<Recorded, 'task' | 'stretch' | 'write'>,
    describe: () => Pick<Recorded, 'moment' | 'implied' | 'name' | 'value' | 'locate'>,
  ): Recorded | undefined {
    let history = this.#byHolder.get(holder)?.get(key);
    const last = history?.[history.length - 1];
    const continues = last?.task === access.task && last.stretch === access.stretch;
    if (continues && !access.write && !last.implied) return undefined;
    if (history && continues && last.write && access.write) history.pop();
    else if (++this.#count > MOST_ACCESSES) {
      this.truncated = true;
      return undefined;
    }
    if (!history) {
      history = [];
      this.#things.push(history);
      this.#byHolder.set(holder, (this.#byHolder.get(holder) ?? new Map()).set(key, history));
    }
    const { task, stretch, write } = access;
    const { moment, implied, name, value, locate } = describe();
    const recorded = { order: this.#order++, task, stretch, write, moment, implied, name, value, locate };
    history.push(recorded);
    return recorded;
  }

  /** Whether nothing of `holder` was used before this stretch. */
  isNew(holder: object, stretch: number): boolean {
    const [first] = this.#byHolder.get(holder)?.values() ?? [];
    return first === undefined || first[0].stretch === stretch;
  }

  /** The histories of the things that more than one task uses, with at least one write. */
  contended(): Recorded[][] {
    return this.#things.filter(
      (history) =>
        history.some(({ write }) => write) &&
        history.some(({ implied }) => !implied) &&
        history.some(({ task }) => task.root !== history[0].task.root),
    );
  }
}

export function listAccesses(histories: readonly Recorded[][], idOf: (task: TrackedAsyncTask) => number): TaskAccess[] {
  const all = histories.flatMap((history, thing) => history.map((access) => ({ access, target: String(thing) })));
  return all
    .sort((a, b) => a.access.order - b.access.order)
    .flatMap(({ access: { task, moment, write, name, value, locate }, target }) => {
      const location = locate();
      return location ? [{ task: idOf(task), moment, write, target, name, value, location }] : [];
    });
}
