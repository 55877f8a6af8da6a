import { types } from 'node:util';
import { MAIN } from '../../protocol/names.ts';
import type { MainCall } from '../../protocol/request.ts';
import type { SiteId } from '../../protocol/source.ts';
import { hooks, NO_MAIN_SITE } from './hooks.ts';
import { current, onReset } from './link.ts';
import { isPending } from './promises.ts';

// Follows the async calls that a top level makes and lets go of. See instrument/own/main-calls.ts.

interface Cancellable {
  readonly _onTimeout: unknown;
}

interface Followed {
  readonly text: string;
  readonly isHandler: boolean;
  /** It is known to be the program's own work, and not a promise that it merely listens to. */
  counts: boolean;
  loops: boolean;
  promise: unknown;
  /** Of its latest `await`: the site, what it waits for, and the timer that this was made for. */
  site: SiteId;
  awaited: unknown;
  timer: Cancellable | undefined;
  standsBy: boolean;
}

const MOST_CALLS = 64;

let calls: Followed[] = [];
let beginning: Followed | undefined;
let latestTimer: Cancellable | undefined;
let latestTimerSite: SiteId = NO_MAIN_SITE;

onReset(() => {
  if (calls.length > 0) calls = [];
  latestTimer = undefined;
  hooks.mainSite = NO_MAIN_SITE;
});

export function noteTimer(timer: Cancellable): void {
  latestTimer = timer;
  latestTimerSite = hooks.site;
}

/** What compiled code calls. */
export const mains = {
  begin(site: SiteId, text: string, counts: boolean, isHandler: boolean): Followed {
    const waiting = { site, awaited: undefined, timer: undefined, standsBy: false };
    beginning = { text, isHandler, counts, loops: false, promise: undefined, ...waiting };
    hooks.mainSite = site;
    return beginning;
  },
  enter(loops: boolean): Followed {
    const call = beginning as Followed;
    hooks.mainSite = NO_MAIN_SITE;
    call.counts = true;
    call.loops = loops;
    return call;
  },
  made(call: Followed, result: unknown): unknown {
    hooks.mainSite = NO_MAIN_SITE;
    call.promise = result;
    if (call.counts && types.isPromise(result) && calls.length < MOST_CALLS) calls[calls.length] = call;
    return result;
  },
  awaits(call: Followed, awaited: unknown, site: SiteId, standsBy: boolean): void {
    call.timer = hooks.site === latestTimerSite ? latestTimer : undefined;
    call.site = site;
    call.awaited = awaited;
    call.standsBy = standsBy;
  },
};

function stateOf(call: Followed, isNaturalEnd: boolean): MainCall['state'] {
  if (!isPending(call.promise)) return 'finished';
  // A call that is not waiting has got as far as ending the process.
  if (!isNaturalEnd) return isPending(call.awaited) ? 'abandoned' : 'finished';
  if (call.standsBy || call.timer?._onTimeout === null) return 'abandoned';
  return call.isHandler ? 'doubtful' : 'pending';
}

/** How the main thread's main calls stand as it ends. Undefined if it made none. */
export function mainCallsAtEnd(isNaturalEnd: boolean): MainCall[] | undefined {
  if (calls.length === 0 || current.thread !== MAIN) return undefined;
  const ends: MainCall[] = [];
  for (let at = 0; at < calls.length; at++) {
    const { text, site, loops } = calls[at];
    let ordinal = 1;
    for (let earlier = 0; earlier < at; earlier++) if (calls[earlier].text === text) ordinal++;
    const name = ordinal === 1 ? text : `${text} (call ${ordinal})`;
    ends[at] = { name, site, loops, state: stateOf(calls[at], isNaturalEnd) };
  }
  return ends;
}
