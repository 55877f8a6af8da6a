import type { SiteId } from '../../protocol/source.ts';
import { hooks } from '../core/hooks.ts';
import type { Fn } from '../node/overlay.ts';
import type { Limits, Timers } from './options.ts';

/** The test that a function is called for. */
interface Subject {
  readonly site: SiteId;
  readonly context: object;
  readonly harness: { readonly scope: { run(test: Subject, body: () => unknown): unknown }; readonly timers: Timers };
}

/** Calls a test's or a hook's function, with a `done` callback if it takes one. */
export function call(fn: Fn, test: Subject): Promise<unknown> {
  const { context, harness } = test;
  return new Promise((resolve, reject) => {
    if (fn.length !== 2) return resolve(harness.scope.run(test, () => fn.call(context, context)));
    let calls = 0;
    const done = (error?: unknown): void => {
      if (++calls === 2) throw new Error('callback invoked multiple times');
      queueMicrotask(() => (error ? reject(error) : resolve(undefined)));
    };
    const returned = harness.scope.run(test, () => fn.call(context, context, done));
    if (returned instanceof Promise) reject(new Error('passed a callback but also returned a Promise'));
  });
}

/** The result of `work`, unless the timeout or the signal comes first. */
export function limited(test: Subject, { timeout, signal }: Limits, work: () => Promise<unknown>): Promise<unknown> {
  const timed = typeof timeout === 'number' && timeout !== Number.POSITIVE_INFINITY;
  if (!timed && !signal) return work();
  const { setTimeout, clearTimeout } = test.harness.timers;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    signal?.addEventListener('abort', () => reject(signal.reason), { once: true });
    hooks.site = test.site;
    const expire = (): void => reject(new Error(`test timed out after ${timeout}ms`));
    const timer = timed ? setTimeout(expire, timeout).unref() : undefined;
    work()
      .finally(() => clearTimeout(timer))
      .then(resolve, reject);
  });
}
