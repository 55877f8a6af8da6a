import { AbortError, flag, invalidType } from '../../core/errors.ts';
import { perRun } from '../../core/per-run.ts';
import { type Immediate, type Timeout, timerFunctions } from './timers.ts';

interface Options {
  readonly signal?: AbortSignal;
  readonly ref?: boolean;
}

function check(delay: unknown, options: Options): void {
  if (delay !== undefined && typeof delay !== 'number') throw invalidType('delay', 'of type number', delay);
  if (typeof options !== 'object' || options === null) throw invalidType('options', 'of type object', options);
  const { signal } = options;
  if (signal !== undefined && (typeof signal !== 'object' || signal === null || !('aborted' in signal))) {
    throw invalidType('options.signal', 'an instance of AbortSignal', signal);
  }
  flag(options.ref, 'options.ref');
  if (signal?.aborted) throw new AbortError(signal);
}

function settledBy(start: (fire: () => void) => Timeout | Immediate, delay: unknown, value: unknown, options: Options) {
  try {
    check(delay, options);
  } catch (error) {
    return Promise.reject(error);
  }
  const { signal } = options;
  let abort = (): void => {};
  const promise = new Promise((resolve, reject) => {
    const timer = start(() => resolve(value));
    if (options.ref === false) timer.unref();
    if (signal === undefined) return;
    abort = () => {
      timer[Symbol.dispose]();
      reject(new AbortError(signal));
    };
    signal.addEventListener('abort', abort);
  });
  if (signal === undefined) return promise;
  // Node wraps the promise twice here, and programs can see the turns that this takes.
  return new Promise((resolve, reject) => {
    promise.finally(() => signal.removeEventListener('abort', abort)).then(resolve, reject);
  });
}

function setTimeout(delay?: number, value?: unknown, options: Options = {}): Promise<unknown> {
  return settledBy((fire) => timerFunctions.setTimeout(fire, delay), delay, value, options);
}

function setImmediate(value?: unknown, options: Options = {}): Promise<unknown> {
  return settledBy(timerFunctions.setImmediate, undefined, value, options);
}

async function* setInterval(delay?: number, value?: unknown, options: Options = {}): AsyncGenerator<unknown> {
  check(delay, options);
  const { signal } = options;
  let owed = 0;
  let wake = (): void => {};
  const interval = timerFunctions.setInterval(() => {
    owed++;
    wake();
  }, delay);
  if (options.ref === false) interval.unref();
  const abort = (): void => {
    interval.close();
    wake();
  };
  signal?.addEventListener('abort', abort);
  try {
    while (!signal?.aborted) {
      if (owed === 0) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      for (; owed > 0; owed--) yield value;
    }
    throw new AbortError(signal);
  } finally {
    interval.close();
    signal?.removeEventListener('abort', abort);
  }
}

export const timersPromises = perRun(() => ({
  setTimeout,
  setImmediate,
  setInterval,
  scheduler: {
    yield: () => setImmediate(),
    wait: (delay: number, options?: Options) => setTimeout(delay, undefined, options),
  },
}));
