import { inspect } from 'node:util';
import type { ThreadName } from '../../protocol/names.ts';
import type { Message } from '../../protocol/request.ts';
import { hooks } from '../core/hooks.ts';
import { nativeStringify } from '../memory/native.ts';
import { pack, unpack } from './clone.ts';
import { defineHidden } from './decode.ts';
import type { Endpoint } from './endpoint.ts';
import { ERROR_CLASSES, shorten } from './wire.ts';

// What a worker and its parent tell each other on their control ports.

export type OutputStream = 'stdout' | 'stderr';

/** An uncaught error on its way to the parent. Unlike a structured clone, it keeps every property. */
type Thrown =
  | { as: 'error'; base: string; properties: Message; hidden: string[]; cause?: Thrown }
  | { as: 'value'; clone: Message }
  | { as: 'text'; text: string };

export type Control =
  /** `bytes` is base64, and is given where `text` cannot say exactly what was written. An `awaited` write has a callback. */
  | { type: OutputStream; text: string; origin: ThreadName; bytes?: string; awaited?: true }
  | { type: 'error'; thrown: Thrown }
  /** Says nothing but what every message does: which modules have been rewritten. */
  | { type: 'rewrote' }
  /** `bytes` is base64, and null ends the stream. */
  | { type: 'stdin'; bytes: string | null };

export function sendControl(endpoint: Endpoint, control: Control): void {
  const detail = 'text' in control ? `: ${control.text.slice(0, 80).trimEnd()}` : '';
  endpoint.post({ data: nativeStringify(control), ports: [] }, shorten(`${control.type}${detail}`));
}

export function readControl(message: Message): Control {
  return JSON.parse(message.data) as Control;
}

/** Runs a step that may fail on the program's getters or values, and gives undefined if it does. */
function attempt<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch (error) {
    if (hooks.dead) throw error;
    return undefined;
  }
}

function describeError(error: object, depth: number): Thrown | undefined {
  const chain: object[] = [];
  for (let owner = error; owner !== null; owner = Object.getPrototypeOf(owner)) chain.push(owner);
  const base = chain
    .map((owner) => Object.getOwnPropertyDescriptor(owner, 'constructor')?.value?.name as string)
    .find((name) => name in ERROR_CLASSES);
  if (!base) return undefined;

  const values: Record<string, unknown> = {};
  const enumerable = new Map<string, boolean | undefined>();
  for (const owner of chain.reverse()) {
    for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (key === '__proto__') continue;
      const value = descriptor.get ? attempt(() => descriptor.get?.call(error)) : descriptor.value;
      if (key !== 'cause' && (typeof value === 'function' || typeof value === 'symbol')) continue;
      values[key] = value;
      enumerable.set(key, descriptor.enumerable);
    }
  }
  const cause = 'cause' in values && depth > 0 ? describeThrown(values.cause, depth - 1) : undefined;
  if ('cause' in values) values.cause = undefined;
  const hidden = [...enumerable.keys()].filter((key) => !enumerable.get(key));
  return { as: 'error', base, properties: pack(values, []).message, hidden, cause };
}

/** Causes are followed to `depth`, which ends a cycle of them. */
export function describeThrown(error: unknown, depth = 32): Thrown {
  const isError = typeof error === 'object' && Object.prototype.toString.call(error) === '[object Error]';
  return (
    (isError ? attempt(() => describeError(error as object, depth)) : undefined) ??
    attempt((): Thrown => ({ as: 'value', clone: pack(error, []).message })) ?? { as: 'text', text: inspect(error) }
  );
}

export function rebuildThrown(thrown: Thrown): unknown {
  if (thrown.as === 'text') return thrown.text;
  if (thrown.as === 'value') return unpack(thrown.clone).value;
  const values = unpack(thrown.properties).value as Record<string, unknown>;
  if (thrown.cause) values.cause = rebuildThrown(thrown.cause);
  const error = Object.create(ERROR_CLASSES[thrown.base].prototype) as object;
  for (const [key, value] of Object.entries(values)) {
    const enumerable = !thrown.hidden.includes(key);
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  defineHidden(error, Symbol.toStringTag, 'Error');
  return error;
}
