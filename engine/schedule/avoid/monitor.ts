import { type Act, type Pattern, pointsOf } from '../../protocol/avoidance.ts';
import type { ThreadName } from '../../protocol/names.ts';
import type { Answer } from '../../protocol/request.ts';
import type { Location } from '../../protocol/source.ts';
import { LocksWatcher } from './locks.ts';
import { OrderWatcher } from './order.ts';
import { OverlapWatcher } from './overlap.ts';
import { idOf, WATCHER_WORDS, type Watcher } from './watcher.ts';

/** After this many holds with no progress, what is awaited is taken not to be coming. */
export const PATIENCE = 20_000;

/** After this much progress by others, they are held in their turn, so that the thread that waits is not starved. */
const MOST_OVERTAKEN = 2000;

// Each pattern's counters, which come before its watcher's words.
const GIVEN_UP = 0;
const STALLS = 1;
const WAITER = 2;
const OVERTAKEN = 3;
const COUNTERS = 4;
const PATTERN_WORDS = COUNTERS + WATCHER_WORDS;

interface Watch {
  readonly pattern: Pattern;
  readonly watcher: Watcher;
  readonly counters: Int32Array;
}

function watcherOf(pattern: Pattern, words: Int32Array): Watcher {
  switch (pattern.type) {
    case 'overlap':
      return new OverlapWatcher(pattern, words);
    case 'locks':
      return new LocksWatcher(pattern, words);
    case 'order':
      return new OrderWatcher(pattern, words);
  }
}

/**
 * Says which accesses to put off so that no pattern completes. Putting off an access is always legal, and the answers
 * depend only on the calls so far. Live threads may share `state` if only the token's holder calls.
 */
export class Monitor {
  readonly state: Int32Array;
  readonly #watches: readonly Watch[];

  /** How many integers the state of these patterns takes. */
  static cells(patterns: readonly Pattern[]): number {
    return patterns.length * PATTERN_WORDS;
  }

  constructor(patterns: readonly Pattern[], state: Int32Array = new Int32Array(Monitor.cells(patterns))) {
    this.state = state;
    this.#watches = patterns.map((pattern, index) => {
      const start = index * PATTERN_WORDS;
      const words = state.subarray(start + COUNTERS, start + PATTERN_WORDS);
      return { pattern, watcher: watcherOf(pattern, words), counters: state.subarray(start, start + COUNTERS) };
    });
  }

  /** Whether any pattern names this place. Acts at other places need not be told. */
  watches({ file, line, column }: Location): boolean {
    return this.#watches.some(({ pattern }) =>
      pointsOf(pattern).some((point) => point.line === line && point.column === column && point.file === file),
    );
  }

  /** The index of the pattern for which this act has to wait, or -1. Changes nothing. */
  objection(act: Act): number {
    return this.#watches.findIndex((watch) => watch.watcher.endangers(act) || this.#overtakes(watch, act));
  }

  /** The same, for an act whose turn it is: the wait counts. Ask again at each of its thread's turns. */
  holds(act: Act): number {
    const index = this.objection(act);
    if (index < 0) return index;
    const watch = this.#watches[index];
    const { counters } = watch;
    counters[WAITER] ||= idOf(act.thread);
    if (++counters[STALLS] < PATIENCE) return index;
    this.#giveUp(watch);
    return this.holds(act);
  }

  /** Notes an act that has been made, and the value that it found in memory. */
  made(act: Act, found: Answer): void {
    const thread = idOf(act.thread);
    for (const { watcher, counters } of this.#watches) {
      const progressed = watcher.made(act, found);
      if (progressed) counters[STALLS] = 0;
      if (counters[WAITER] === thread) counters.fill(0, WAITER);
      else if (progressed && counters[WAITER] !== 0) counters[OVERTAKEN]++;
    }
  }

  ended(name: ThreadName): void {
    const thread = idOf(name);
    for (const { watcher, counters } of this.#watches) {
      watcher.ended(thread);
      if (counters[WAITER] === thread) counters.fill(0, WAITER);
    }
  }

  /** Lets an act go, because nothing else can move. */
  giveWay(act: Act): void {
    for (let index = this.objection(act); index >= 0; index = this.objection(act)) this.#giveUp(this.#watches[index]);
  }

  /** For each pattern, how often a wait for it had to be given up. */
  givenUp(): number[] {
    return this.#watches.map(({ counters }) => counters[GIVEN_UP]);
  }

  #overtakes({ watcher, counters }: Watch, act: Act): boolean {
    if (counters[OVERTAKEN] < MOST_OVERTAKEN) return false;
    return counters[WAITER] !== idOf(act.thread) && watcher.begins(act);
  }

  #giveUp({ watcher, counters }: Watch): void {
    watcher.giveUp();
    counters[GIVEN_UP]++;
    counters.fill(0, STALLS);
  }
}
