import type { Detail, LineStop } from '../protocol/inspection.ts';
import type { Location } from '../protocol/source.ts';
import { inDependency } from './names.ts';

/** Finds the line of the program's own that led to a request which a library made. */
export class OwnLines {
  readonly #byTask = new Map<number, LineStop[]>();

  constructor(private readonly detail: Detail) {
    const isOwn = new Map<string, boolean>();
    for (const stop of detail.lines) {
      const { location, task } = stop;
      if (!isOwn.has(location.file)) isOwn.set(location.file, !inDependency(location));
      if (isOwn.get(location.file) && !this.#byTask.get(task)?.push(stop)) this.#byTask.set(task, [stop]);
    }
  }

  /** The last one that the task of this request had begun. */
  before(request: number): Location | undefined {
    return this.#byTask.get(this.detail.requestTasks[request])?.findLast((stop) => stop.request <= request)?.location;
  }
}
