import { promisify } from 'node:util';
import { integer } from '../../core/errors.ts';
import { onEvent } from '../../core/loop.ts';
import { Timeout, timerFunctions } from './timers.ts';
import { timersPromises } from './timers-promises.ts';

// Where programs find the timers: `node:timers`, the globals and `AbortSignal.timeout`.

export function timersModule(): object {
  return { ...timerFunctions, promises: timersPromises() };
}

export function installTimers(): void {
  onEvent('timer', ({ id }) => Timeout.fire(id));
  Object.assign(globalThis, timerFunctions);
  for (const name of ['setTimeout', 'setImmediate'] as const) {
    Object.defineProperty(timerFunctions[name], promisify.custom, {
      enumerable: true,
      get: () => timersPromises()[name],
    });
  }
  AbortSignal.timeout = function timeout(delay: number): AbortSignal {
    const controller = new AbortController();
    const abort = (): void =>
      controller.abort(new DOMException('The operation was aborted due to timeout', 'TimeoutError'));
    timerFunctions.setTimeout(abort, integer(delay, 'delay', 0, 2 ** 32 - 1)).unref();
    return controller.signal;
  };
}
