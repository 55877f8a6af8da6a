import { inspect, types } from 'node:util';

const BRIEFLY = { depth: 0, customInspect: false, colors: false, maxStringLength: 0 };

/** Looks without a `then`, which would count as handling a rejection and add a turn. */
export function isPending(value: unknown): value is Promise<unknown> {
  return types.isPromise(value) && /^[^{]*\{\s*<pending>/.test(inspect(value, BRIEFLY));
}
