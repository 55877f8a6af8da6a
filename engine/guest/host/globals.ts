import { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { ResourceList } from '../../protocol/resource.ts';
import { GUEST_RESOURCES } from '../../resources/guests.ts';
import { host, onReset } from '../core/link.ts';
import { onEvent } from '../core/loop.ts';
import { perRun } from '../core/per-run.ts';
import { keepDefinitionsRemovable, watchBuiltin, watchModule, watchSetting } from '../core/pristine.ts';
import { installLoader } from '../loader/index.ts';
import { installMemory } from '../memory/index.ts';
import { installPool } from '../memory/pool.ts';
import { movableSignals } from '../messaging/signals.ts';
import { defineMovables } from '../messaging/transferables.ts';
import { installHints } from '../node/hints.ts';
import { nodeGlobals } from '../node/index.ts';
import { installConsole } from '../node/process/console.ts';
import { virtualProcess } from '../node/process/process.ts';
import { redirectRealProcess } from '../node/process/real-process.ts';
import { installRandom } from '../node/random.ts';
import { messagingGlobals } from '../node/threads/index.ts';
import { Worker } from '../node/threads/worker.ts';
import { installDate } from '../node/time/clock.ts';
import { markClass, VirtualObserver, virtualPerformance } from '../node/time/performance.ts';
import { installTemporal } from '../node/time/temporal.ts';
import { Immediate, Timeout } from '../node/time/timers.ts';
import { installTimers } from '../node/time/timers-api.ts';
import { unknownGlobals, vetNamespace } from '../node/unknown.ts';
import { installBuiltins } from './builtins.ts';

/** A global whose value is made when a run first reads it. */
function defineLazyGlobal(name: string, make: () => unknown): void {
  const slot = perRun((): { value?: unknown } => ({}));
  Object.defineProperty(globalThis, name, {
    configurable: true,
    enumerable: Object.getOwnPropertyDescriptor(globalThis, name)?.enumerable,
    get(): unknown {
      const held = slot();
      if (!('value' in held)) held.value = make();
      return held.value;
    },
    set(value: unknown) {
      slot().value = value;
    },
  });
}

/** The host does not know its program yet, and putting the global object back takes these away. */
function installFlaggedGlobals(): void {
  const all = GUEST_RESOURCES.flatMap(({ flaggedGlobals = [] }) => flaggedGlobals);
  onReset(() => {
    const { nodeOptions } = host.program;
    if (nodeOptions === undefined) return;
    for (const { name, flag, make } of all) if (nodeOptions.includes(flag)) defineLazyGlobal(name, make);
  });
}

/**
 * When the collector runs is not the program's choice, so here it never does. A WeakRef keeps its target until the
 * real event loop turns, which in a host is never; holding the target in a field lets it go with the run.
 */
function installWeakReferences(): void {
  const { WeakRef: RealWeakRef } = globalThis;
  class StrongRef {
    readonly #target: WeakKey;

    constructor(target: WeakKey) {
      if (Object(target) !== target) new RealWeakRef(target);
      this.#target = target;
    }

    deref(): WeakKey {
      return this.#target;
    }

    get [Symbol.toStringTag](): string {
      return 'WeakRef';
    }
  }
  Object.defineProperty(globalThis, 'WeakRef', {
    value: Object.defineProperty(StrongRef, 'name', { value: 'WeakRef' }),
  });
}

// `RegExp.$1` and its kin remember the last match.
const NOTHING = /(?:)/;
onReset(() => void NOTHING.test(''));

function watchBuiltins(): void {
  watchModule(globalThis);
  const iterators = [[].values(), new Map().keys(), new Set().keys(), ''[Symbol.iterator]()];
  for (const iterator of iterators) watchBuiltin(Object.getPrototypeOf(iterator));
  for (const builtin of [Buffer, EventEmitter, Worker, Timeout, Immediate, inspect.defaultOptions])
    watchBuiltin(builtin);
  watchSetting(EventEmitter, 'defaultMaxListeners');
  watchSetting(EventEmitter, 'captureRejections');
}

/** Turns the host's realm into the one that programs see. Called once. */
export function installGlobals(): void {
  redirectRealProcess();
  installMemory();
  installPool();
  installTimers();
  installDate();
  installRandom();
  installConsole();
  installWeakReferences();
  installLoader();
  installHints();
  installBuiltins(GUEST_RESOURCES);
  const receivers = new ResourceList(...GUEST_RESOURCES);
  onEvent('resource', ({ resource, lane, value }) => receivers.get(resource).receive?.(lane, value));
  defineMovables([...GUEST_RESOURCES.flatMap(({ movables = [] }) => movables), movableSignals]);
  const lazy: Record<string, () => unknown> = {
    ...nodeGlobals,
    performance: virtualPerformance,
    PerformanceMark: markClass,
    PerformanceObserver: () => VirtualObserver,
    process: virtualProcess,
  };
  for (const { globals } of GUEST_RESOURCES) Object.assign(lazy, globals);
  Object.assign(lazy, unknownGlobals(Object.keys({ ...lazy, ...messagingGlobals })));
  for (const [name, make] of Object.entries(lazy)) defineLazyGlobal(name, make);
  for (const [name, value] of Object.entries(messagingGlobals)) {
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  }
  installFlaggedGlobals();
  keepDefinitionsRemovable();
  // These begin to watch built-ins, so every other patch has to be in place.
  installTemporal();
  vetNamespace('Atomics', Atomics);
  vetNamespace('console', console);
  watchBuiltins();
}
