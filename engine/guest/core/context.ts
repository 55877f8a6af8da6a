import { AsyncResource } from 'node:async_hooks';
import { onReset } from './link.ts';

/** Set once the program follows async context. Until then callbacks need no resource, which is much faster. */
export const context = { tracked: false };

/** How a server tells the inspector, while that records async tasks, which request it is working on. */
export const requests: {
  /** Makes what follows a new task with this name. The result makes that the current task again. With `lasts`, all
   * that comes later on the connection belongs to it too, as after an upgrade. */
  begin: ((name: string, lasts: boolean) => () => void) | undefined;
} = { begin: undefined };

onReset(() => {
  context.tracked = false;
});

/** Ties a callback that a later task will call to the async context of now, as Node's own resources do. */
export function bindContext<Args extends unknown[], Result>(
  type: string,
  callback: (...args: Args) => Result,
): (...args: Args) => Result {
  if (!context.tracked) return callback;
  const resource = new AsyncResource(type, { requireManualDestroy: true });
  return function bound(this: unknown, ...args: Args): Result {
    return resource.runInAsyncScope(callback, this, ...args);
  };
}
