import * as real from 'node:async_hooks';
import { context } from '../core/context.ts';
import { onReset } from '../core/link.ts';

let enabled: { disable(): unknown }[] = [];

onReset(() => {
  if (enabled.length === 0) return;
  for (const each of enabled) each.disable();
  enabled = [];
});

function track<Tracker extends { disable(): unknown }>(tracker: Tracker): Tracker {
  context.tracked = true;
  enabled.push(tracker);
  return tracker;
}

/** Node's own classes. The virtual timers and callbacks carry their context once any of them is in use. */
export function asyncHooksModule(): object {
  class AsyncLocalStorage<Store> extends real.AsyncLocalStorage<Store> {
    constructor(...args: []) {
      super(...args);
      track(this);
    }
  }
  const createHook = (callbacks: real.HookCallbacks): real.AsyncHook => track(real.createHook(callbacks));
  const { AsyncResource, executionAsyncId, executionAsyncResource, triggerAsyncId } = real;
  return { AsyncLocalStorage, AsyncResource, createHook, executionAsyncId, executionAsyncResource, triggerAsyncId };
}
