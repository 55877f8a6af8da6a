/**
 * Newer versions of Node load `fetch`'s code at the first look at one of its globals. It then leaves its dispatcher on
 * the global object for good, where every copy of undici would find it and open real sockets. So the first look is here.
 */
export function keepRealDispatcherOut(): void {
  const { defineProperty } = Object;
  Object.defineProperty = (target, key, descriptor) =>
    target === globalThis && typeof key === 'symbol' ? target : defineProperty(target, key, descriptor);
  try {
    Reflect.get(globalThis, 'MessageEvent');
    Object.getOwnPropertyDescriptor(globalThis, 'Headers');
  } finally {
    Object.defineProperty = defineProperty;
  }
}
