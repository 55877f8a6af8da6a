import { type Act, type Pattern, pointsOf } from '../../../protocol/avoidance.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import type { Answer } from '../../../protocol/request.ts';
import type { Location } from '../../../protocol/source.ts';
import { LocksWatcher } from './locks.ts';
import { OrderWatcher } from './order.ts';
import { OverlapWatcher } from './overlap.ts';
import type { Watcher } from './watcher.ts';

/** After this much progress by others, they are held in their turn, so that the thread that waits is not starved. */
const MOST_OVERTAKEN = 2000;

interface Watch {
  readonly pattern: Pattern;
  readonly watcher: Watcher;
  /** The thread that has been held for longest, and how much progress others have made since. */
  waiter: { readonly thread: ThreadName; overtaken: number } | undefined;
  /** Holds since the last progress. */
  stalls: number;
  givenUp: number;
}

function watcherOf(pattern: Pattern): Watcher {
  switch (pattern.type) {
    case 'overlap':
      return new OverlapWatcher(pattern);
    case 'locks':
      return new LocksWatcher(pattern);
    case 'order':
      return new OrderWatcher(pattern);
  }
}

function objects({ watcher, waiter }: Watch, act: Act): boolean {
  const starves = waiter !== undefined && waiter.overtaken >= MOST_OVERTAKEN && waiter.thread !== act.thread;
  return watcher.endangers(act) || (starves && watcher.begins(act));
}

function giveUp(watch: Watch): void {
  watch.watcher.giveUp();
  watch.waiter = undefined;
  watch.stalls = 0;
  watch.givenUp++;
}

/**
 * Says which acts (accesses and events) to put off so that no pattern of a known bug completes. Putting off an access
 * is always legal, and the answers depend only on the calls so far.
 */
export class Monitor {
  readonly #watches: readonly Watch[];

  /** After `patience` holds with no progress, what is awaited is taken not to be coming. */
  constructor(
    patterns: readonly Pattern[],
    private readonly patience: number,
  ) {
    this.#watches = patterns.map((pattern) => ({
      pattern,
      watcher: watcherOf(pattern),
      waiter: undefined,
      stalls: 0,
      givenUp: 0,
    }));
  }

  /** Whether any pattern names this place. Acts at other places need not be told. */
  watches({ file, line, column }: Location): boolean {
    return this.#watches.some(({ pattern }) =>
      pointsOf(pattern).some((point) => point.line === line && point.column === column && point.file === file),
    );
  }

  /** The index of the pattern for which this act has to wait, or -1. Ask again at each of its thread's turns. */
  holds(act: Act): number {
    for (const [index, watch] of this.#watches.entries()) {
      // A thread that polls is never outside for long, so whoever waits for that goes first at once.
      if (watch.watcher.turnsBack?.(act) && watch.waiter !== undefined) watch.waiter.overtaken = MOST_OVERTAKEN;
      if (!objects(watch, act)) continue;
      watch.waiter ??= { thread: act.thread, overtaken: 0 };
      if (++watch.stalls < this.patience) return index;
      giveUp(watch);
    }
    return -1;
  }

  /** Notes an act that has been made, and the value that it found in memory. */
  made(act: Act, found: Answer): void {
    for (const watch of this.#watches) {
      const progressed = watch.watcher.made(act, found);
      if (progressed) watch.stalls = 0;
      if (watch.waiter?.thread === act.thread) watch.waiter = undefined;
      if (progressed && watch.waiter !== undefined) watch.waiter.overtaken++;
    }
  }

  ended(thread: ThreadName): void {
    for (const watch of this.#watches) {
      watch.watcher.ended(thread);
      if (watch.waiter?.thread === thread) watch.waiter = undefined;
    }
  }

  /** Lets an act go, because nothing else can move. Returns whether it was being held. */
  giveWay(act: Act): boolean {
    const objecting = this.#watches.filter((watch) => objects(watch, act));
    objecting.forEach(giveUp);
    return objecting.length > 0;
  }

  /** For each pattern, how often a wait for it had to be given up. */
  givenUp(): number[] {
    return this.#watches.map((watch) => watch.givenUp);
  }
}
