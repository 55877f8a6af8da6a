import realThreads from 'node:worker_threads';
import { apply } from '../memory/native.ts';

// Ports extend Node's own event target, which takes both styles of listener. Its hooks are keyed by symbols that Node
// does not export, so they are found by name.

type Listener = (...args: never[]) => unknown;

export interface HybridTarget extends EventTarget {
  once(type: string, listener: Listener): this;
}

const realPortPrototype = realThreads.MessagePort.prototype;

export const NodeEventTarget = Object.getPrototypeOf(realThreads.MessagePort) as new () => HybridTarget;

function hook(name: string): symbol {
  const found = Object.getOwnPropertySymbols(EventTarget.prototype).find((symbol) => symbol.description === name);
  if (!found) throw new Error(`This version of Node has no ${name} on EventTarget`);
  return found;
}

const NEW_LISTENER = hook('kNewListener');
const REMOVE_LISTENER = hook('kRemoveListener');
const CREATE_EVENT = hook('kCreateEvent');
const DISPATCH = Symbol.for('nodejs.internal.kHybridDispatch');

type Hooked = Record<symbol, (...args: unknown[]) => unknown>;

function defineMethod(prototype: object, key: symbol, value: (this: never, ...args: never[]) => unknown): void {
  Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
}

/** The ports of the message that each target is dispatching. */
const arriving = new WeakMap<object, readonly object[]>();

export function messageEvent(data: unknown, ports: readonly object[], type = 'message'): Event {
  const event = apply((realPortPrototype as unknown as Hooked)[CREATE_EVENT], {}, [data, type]) as Event;
  // The real event accepts only real ports.
  return ports.length > 0 ? Object.defineProperty(event, 'ports', { value: ports }) : event;
}

/** Calls a target's `message` listeners: those of `on` get the value, the others an event. */
export function dispatchMessage(target: HybridTarget, value: unknown, ports: readonly object[]): void {
  if (ports.length > 0) arriving.set(target, ports);
  (target as unknown as Hooked)[DISPATCH](value, 'message', undefined);
  if (ports.length > 0) arriving.delete(target);
}

/** Tells a class of targets when one gets its first `message` listener, and when it loses its last. */
export function watchMessageListeners<Target extends object>(
  prototype: Target,
  changed: (target: Target, any: boolean) => void,
): void {
  const inherited = Object.getPrototypeOf(prototype) as Hooked;
  defineMethod(prototype, NEW_LISTENER, function added(this: Target, ...args: [size: number, type: string]) {
    if (args[1] === 'message' && args[0] === 1) changed(this, true);
    return apply(inherited[NEW_LISTENER], this, args);
  });
  defineMethod(prototype, REMOVE_LISTENER, function removed(this: Target, ...args: [size: number, type: string]) {
    if (args[1] === 'message' && args[0] === 0) changed(this, false);
    return apply(inherited[REMOVE_LISTENER], this, args);
  });
  defineMethod(prototype, CREATE_EVENT, function create(this: Target, data: unknown, type: string) {
    if (type === 'message' || type === 'messageerror') return messageEvent(data, arriving.get(this) ?? [], type);
    return apply(inherited[CREATE_EVENT], this, [data, type]);
  });
}

/** Gives a class `onmessage` and `onmessageerror`. Node's own accessors work on any event target. */
export function defineMessageHandlers(prototype: object): void {
  for (const name of ['onmessage', 'onmessageerror']) {
    const descriptor = Object.getOwnPropertyDescriptor(realPortPrototype, name) as PropertyDescriptor;
    Object.defineProperty(prototype, name, descriptor);
  }
}
