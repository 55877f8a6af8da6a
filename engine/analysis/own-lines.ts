import type { Detail, LineStop } from '../protocol/inspection.ts';
import type { Location } from '../protocol/source.ts';
import { inDependency } from './names.ts';
import { ANONYMOUS } from './task-names.ts';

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

  /** The last one that the task of this request, or else `task`, had begun. */
  before(request: number, task = this.detail.requestTasks[request]): Location | undefined {
    return this.#byTask.get(task)?.findLast((stop) => stop.request <= request)?.location;
  }

  /** Whether a library began the task for itself: it has no name, and runs no line of the program. */
  isHelper(id: number): boolean {
    const { isRequest, location, name } = this.detail.tasks[id];
    const isInside = location === undefined || inDependency(location);
    return id !== 0 && !isRequest && isInside && ANONYMOUS.test(name) && !this.#byTask.has(id);
  }

  /** The task for which a helper works. One that only the top level is above may serve anyone, and stays itself. */
  principal(id: number): number {
    let above = id;
    while (this.isHelper(above)) above = this.detail.tasks[above].parent;
    return above === 0 ? id : above;
  }
}
