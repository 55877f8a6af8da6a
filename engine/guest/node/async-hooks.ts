import * as real from 'node:async_hooks';
import { context } from '../core/context.ts';
import { hooks } from '../core/hooks.ts';
import { onReset } from '../core/link.ts';
import { launched } from '../core/started.ts';
import { failThread, leave } from './process/exit.ts';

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

/** As in Node, an error in a hook ends the thread, and no handler is asked. */
function die(error: unknown): void {
  try {
    if (launched() === null) failThread(error);
    else leave(1);
  } catch (failure) {
    if (!hooks.dead) throw failure;
  }
}

/** Node ends the host itself if a hook throws, and every function of a run that is over does. */
function shielded(callback: unknown): unknown {
  if (typeof callback !== 'function') return callback;
  return function (this: unknown, ...args: unknown[]): void {
    if (hooks.dead) return;
    try {
      Reflect.apply(callback, this, args);
    } catch (error) {
      if (!hooks.dead) die(error);
    }
  };
}

function createHook(given: real.HookCallbacks): real.AsyncHook {
  const { init, before, after, destroy, promiseResolve } = given;
  const callbacks = Object.entries({ init, before, after, destroy, promiseResolve });
  return track(
    real.createHook({ ...given, ...Object.fromEntries(callbacks.map(([name, each]) => [name, shielded(each)])) }),
  );
}

/** Node's own classes. The virtual timers and callbacks carry their context once any of them is in use. */
export function asyncHooksModule(): object {
  class AsyncLocalStorage<Store> extends real.AsyncLocalStorage<Store> {
    constructor(...args: []) {
      super(...args);
      track(this);
    }
  }
  const { AsyncResource, executionAsyncId, executionAsyncResource, triggerAsyncId } = real;
  return { AsyncLocalStorage, AsyncResource, createHook, executionAsyncId, executionAsyncResource, triggerAsyncId };
}
