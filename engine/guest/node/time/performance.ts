import type * as PerfHooks from 'node:perf_hooks';
import { host, onReset, refuse } from '../../core/link.ts';
import { perRun } from '../../core/per-run.ts';
import { realModule } from '../../loader/real-modules.ts';
import { type Constructor, once } from '../overlay.ts';
import { inheritMissing } from '../unknown.ts';
import { fineElapsed, timeOrigin } from './clock.ts';

type MeasureOptions = { start?: number | string; end?: number | string; duration?: number; detail?: unknown };

let real: PerfHooks.Performance | undefined;
let marked = false;
let prototype: object | undefined;

onReset(() => {
  if (!marked) return;
  marked = false;
  real?.clearMarks();
  real?.clearMeasures();
});

function eventLoopUtilization(): PerfHooks.EventLoopUtilization {
  return { idle: 0, active: 0, utilization: 0 };
}

const timerify = <Callable>(callable: Callable): Callable => callable;

/** Node's own takes its default time from the real clock. */
export const markClass = once(
  () =>
    new Proxy(realModule<typeof PerfHooks>('perf_hooks').PerformanceMark as unknown as Constructor, {
      construct(Target, args, newTarget) {
        const [name, options] = args;
        const isDated = args.length === 0 || options?.startTime !== undefined || !host.model.vetsBuiltins;
        return Reflect.construct(Target, isDated ? args : [name, { ...options, startTime: fineElapsed() }], newTarget);
      },
    }),
);

/** Node's own `recordDelta` reads the real clock. */
function createHistogram(options?: PerfHooks.CreateHistogramOptions): PerfHooks.RecordableHistogram {
  const histogram = realModule<typeof PerfHooks>('perf_hooks').createHistogram(options);
  let last: number | undefined;
  function recordDelta(): void {
    const now = fineElapsed();
    if (last !== undefined) histogram.record(Math.max(1, Math.round(1e6 * (now - last))));
    last = now;
  }
  if (host.model.vetsBuiltins)
    Object.defineProperty(histogram, 'recordDelta', { value: recordDelta, writable: true, configurable: true });
  return histogram;
}

/** `performance` is an event target. Node itself sends it nothing unless resource timings are kept, and none are. */
const target = perRun(() => new EventTarget());
const TARGET_METHODS = {
  addEventListener: (...args: Parameters<EventTarget['addEventListener']>) => target().addEventListener(...args),
  removeEventListener: (...args: Parameters<EventTarget['removeEventListener']>) =>
    target().removeEventListener(...args),
  dispatchEvent: (event: Event) => target().dispatchEvent(event),
  markResourceTiming: () => {},
};

/** Node's own marks and measures, with every time supplied from the virtual clock. */
export const virtualPerformance = perRun((): object => {
  real ??= realModule<typeof PerfHooks>('perf_hooks').performance;
  const timeline = real;
  const origin = once(timeOrigin);
  const nodeTiming = { name: 'node', entryType: 'node', startTime: 0, duration: 0, idleTime: 0, loopStart: 0 };
  const passed = ['clearMarks', 'clearMeasures', 'getEntries', 'getEntriesByName', 'getEntriesByType'] as const;
  const performance = {
    __proto__: prototype ?? {},
    ...Object.fromEntries(passed.map((name) => [name, timeline[name].bind(timeline)])),
    get timeOrigin() {
      return origin();
    },
    nodeTiming,
    now: fineElapsed,
    eventLoopUtilization,
    mark(name: string, options?: PerfHooks.MarkOptions) {
      marked = true;
      return timeline.mark(name, { ...options, startTime: options?.startTime ?? fineElapsed() });
    },
    measure(name: string, from?: string | MeasureOptions, end?: string) {
      marked = true;
      const options: MeasureOptions = typeof from === 'object' ? { ...from } : { start: from, end };
      if (options.start === undefined || options.duration === undefined) options.end ??= fineElapsed();
      return timeline.measure(name, options);
    },
    timerify,
    clearResourceTimings: () => {},
    setResourceTimingBufferSize: () => {},
    toJSON: () => ({ nodeTiming, timeOrigin: origin(), eventLoopUtilization: eventLoopUtilization() }),
    [Symbol.toStringTag]: 'Performance',
  };
  if (prototype === undefined) {
    prototype = Object.getPrototypeOf(performance) as object;
    if (host.model.vetsBuiltins) Object.assign(prototype, TARGET_METHODS);
    inheritMissing('performance', prototype, performance, timeline);
  }
  return performance;
});

export function perfHooksModule(): object {
  const hooks = realModule<typeof PerfHooks>('perf_hooks');
  return {
    ...hooks,
    performance: virtualPerformance(),
    eventLoopUtilization,
    ...('timerify' in hooks && { timerify }),
    createHistogram,
    PerformanceMark: markClass(),
    PerformanceObserver: VirtualObserver,
    monitorEventLoopDelay: () => Object.assign(hooks.createHistogram(), { enable: () => true, disable: () => true }),
  };
}

export class VirtualObserver {
  static readonly supportedEntryTypes: readonly string[] = [];

  observe(): never {
    return refuse('PerformanceObserver.observe');
  }

  disconnect(): void {}
}
