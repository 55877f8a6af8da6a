import type { Location, SiteId } from '../../protocol/source.ts';

/** An AsyncTask while it is being recorded. */
export class TrackedAsyncTask {
  /** The task that this one turned out to be part of. */
  mergedInto: TrackedAsyncTask | undefined;
  /** Whether any of the program's code has run in it. */
  started = false;
  /** The promise that settles when it is done, as far as is known. */
  tail: object | undefined;
  /** The function that it began with. */
  name = '';
  declared: Location | undefined;
  /** The stretch of synchronous work in which it last handed itself on to a callback. */
  continuedIn = -1;
  /** The task of the request to a server that it works for, which may be itself. */
  request: TrackedAsyncTask | undefined;
  /** Whether it is a call of an async function that the program's own code made. */
  isCalled = false;
  /** The first and the last stretch in which it did the program's own work, or -1. */
  firstBusy = -1;
  lastBusy = -1;

  constructor(
    readonly serial: number,
    readonly parent: TrackedAsyncTask | undefined,
    public kind: 'async' | 'callback',
    public site: SiteId,
    readonly createdIn: number,
  ) {
    this.request = parent?.request;
  }

  get root(): TrackedAsyncTask {
    let task: TrackedAsyncTask = this;
    while (task.mergedInto) task = task.mergedInto;
    if (task !== this) this.mergedInto = task;
    return task;
  }
}
