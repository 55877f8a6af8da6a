import timers from 'node:timers';
import { realModule } from '../loader/real-modules.ts';
import { type Constructor, type Exports, type Fn, once, overlay, subclass } from './overlay.ts';
import { timerFunctions } from './time/timers.ts';

/** Node's modules take the timer functions when they are loaded. One that `load` loads gets the virtual ones. */
export function withVirtualTimers<Loaded>(load: () => Loaded): Loaded {
  const originals = Object.keys(timerFunctions).map((name) => [name, Reflect.get(timers, name)]);
  Object.assign(timers, timerFunctions);
  try {
    return load();
  } finally {
    Object.assign(timers, Object.fromEntries(originals));
  }
}

const loadReadline = once(() => withVirtualTimers(() => realModule<Exports>('readline')));

/** Node times the gap between a `\r` and a `\n` on the real clock. Here they are always one line break. */
function interfaceParts(module: Exports): Exports {
  const Interface: Constructor = subclass(module.Interface, {});
  Object.defineProperty(Interface.prototype, 'crlfDelay', { get: () => Number.POSITIVE_INFINITY, set: () => {} });
  const createInterface: Fn = (...args) => new Interface(...args);
  return { Interface, createInterface };
}

const promises = overlay('readline/promises', interfaceParts);
const callbacks = overlay('readline', (module) => ({ ...interfaceParts(module), promises: promises() }));

export function readlineModule(): Exports {
  loadReadline();
  return callbacks();
}

export function readlinePromisesModule(): Exports {
  loadReadline();
  return promises();
}
