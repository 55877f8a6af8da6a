import { onReset } from '../core/link.ts';
import { loadBuiltin } from '../loader/builtins.ts';
import { realModule } from '../loader/real-modules.ts';
import { type Exports, type Fn, refused } from '../node/overlay.ts';

// Mocks are Node's own, and so are mock timers. Those replace the globals and the exports of the real timer modules;
// what they do to the latter is copied to the run's.

interface MockTimers {
  enable: Fn;
  reset: Fn;
}

let trackers: Exports[] = [];

onReset(() => {
  if (trackers.length === 0) return;
  for (const tracker of trackers.reverse()) {
    try {
      (tracker.reset as Fn)();
    } catch {
      // A mocked object of the program's may refuse to be restored once its run is over. Nothing else holds it.
    }
  }
  trackers = [];
});

function mirrorTimers(timers: MockTimers): void {
  const { enable, reset } = timers;
  let undo: (() => void)[] = [];
  timers.enable = (...args) => {
    const modules = ['timers', 'timers/promises'].map((name) => ({ name, before: { ...realModule<Exports>(name) } }));
    enable.apply(timers, args);
    for (const { name, before } of modules) {
      const [mocked, run] = [realModule<Exports>(name), loadBuiltin(name) as Exports];
      for (const key of Object.keys(before).filter((key) => mocked[key] !== before[key])) {
        const old = run[key];
        undo.push(() => Reflect.set(run, key, old));
        run[key] = mocked[key];
      }
    }
  };
  timers.reset = () => {
    reset.call(timers);
    for (const restore of undo) restore();
    undo = [];
  };
}

export function createMockTracker(): Exports {
  const Tracker = (realModule<Exports>('test').mock as Exports).constructor as new () => Exports;
  const tracker = new Tracker();
  mirrorTimers(tracker.timers as MockTimers);
  Object.defineProperty(tracker, 'module', { value: refused('mock.module') });
  trackers.push(tracker);
  return tracker;
}
