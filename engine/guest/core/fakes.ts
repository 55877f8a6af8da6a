import type { SiteId } from '../../protocol/source.ts';
import type { Callback } from './errors.ts';
import { hooks } from './hooks.ts';
import { submit } from './loop.ts';

// A slow fake keeps its own delays, so it is never early. Wherever it starts, wakes or returns, it may also wait for
// background work with no effect. See instrument/own/fakes.ts.

/** The slow fake that may be setting a timer or an immediate just now, and where it was called. */
let waiter: { readonly label: string; readonly site: SiteId } | undefined;

export const isFakeWaiting = (): boolean => waiter !== undefined;

/** The callback of a timer or an immediate. A slow fake's comes late. */
export function slowed(callback: Callback): Callback {
  return waiter === undefined ? callback : late(waiter.label, callback, waiter.site);
}

/** Finishes as I/O does. */
export function latency(label: string, site = hooks.site): Promise<void> {
  return new Promise((resolve) => {
    hooks.site = site;
    submit(null, label, () => resolve());
  });
}

function waiting<Result>(label: string, body: () => Result, site = hooks.site): Result {
  const outer = waiter;
  waiter = { label, site };
  try {
    return body();
  } finally {
    waiter = outer;
  }
}

function late(label: string, callback: Callback, site = hooks.site): Callback {
  if (typeof callback !== 'function') return callback;
  return function (this: unknown, ...args: unknown[]): void {
    hooks.site = site;
    submit(null, label, () => Reflect.apply(callback, this, args));
  };
}

/** What compiled code calls. */
export const fakes = {
  waiting,
  late,
  async promising(label: string, startsLate: boolean, endsLate: boolean, body: () => unknown): Promise<unknown> {
    const { site } = hooks;
    if (startsLate) await latency(label, site);
    try {
      return await waiting(label, body, site);
    } finally {
      if (endsLate) await latency(label, site);
    }
  },
  callingBack(label: string, startsLate: boolean, body: () => unknown): unknown {
    return startsLate ? late(label, () => waiting(label, body))() : waiting(label, body);
  },
};
