import { callable, named } from '../core/errors.ts';
import { hooks } from '../core/hooks.ts';
import { refuse } from '../core/link.ts';
import { submit } from '../core/loop.ts';
import { watchModule } from '../core/pristine.ts';
import { realModule } from '../loader/real-modules.ts';
import { durationOf } from './time/costs.ts';

// Ways to stand in for part of one of Node's modules while using the rest as it is.

export type Exports = Record<string | symbol, unknown>;

export type Fn = (...args: unknown[]) => unknown;

/** A value that is made once for the host's life, when it is first needed. */
export function once<Value>(create: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => {
    made ??= { value: create() };
    return made.value;
  };
}

/**
 * A factory of copies of a module, with some exports replaced. A replacement is dropped if this version of Node has
 * no such export, so programs that test for a feature see the truth.
 */
export function overlay<Module = Exports>(name: string, replace: (module: Module) => object): () => Exports {
  const template = once(() => {
    const module = realModule<Exports>(name);
    const replacements = replace(module as Module) as Exports;
    watchModule(replacements);
    const listed = (key: string): boolean => Object.prototype.propertyIsEnumerable.call(module, key);
    const keys = Object.getOwnPropertyNames(module).filter((key) => listed(key) || Object.hasOwn(replacements, key));
    return Object.fromEntries(
      keys.map((key) => [key, Object.hasOwn(replacements, key) ? replacements[key] : module[key]]),
    );
  });
  return () => ({ ...template() });
}

const allRefusals = new WeakSet<object>();

export const isRefusal = (value: unknown): boolean => allRefusals.has(value as object);

/** Stops the run when it is called or constructed. It can be imported, wrapped and extended. */
export function refused(api: string, stopRun = refuse): Fn {
  function refusal(): never {
    return stopRun(api);
  }
  allRefusals.add(refusal);
  return named(api.slice(api.lastIndexOf('.') + 1), refusal);
}

/** Refusals for `names`, which are separated by spaces. */
export function refusals(owner: string, names: string, stopRun = refuse): Exports {
  return Object.fromEntries(names.split(' ').map((name) => [name, refused(`${owner}.${name}`, stopRun)]));
}

export type Constructor = Fn & (new (...args: unknown[]) => Exports);

/**
 * A subclass with `methods` replaced. Like Node's older classes, it can also be called without `new`, and on an
 * object of a subclass. `check` sees the constructor's arguments.
 */
export function subclass(base: unknown, methods: object, check?: (...args: unknown[]) => void): Constructor {
  const Base = base as Constructor;
  function Subclass(this: unknown, ...args: unknown[]): unknown {
    check?.(...args);
    if (!new.target && this instanceof Base) return Base.apply(this, args);
    return Reflect.construct(Base, args, new.target ?? Subclass);
  }
  Object.setPrototypeOf(Subclass, Base);
  Subclass.prototype = Object.create(Base.prototype);
  for (const [name, value] of Object.entries({ ...methods, constructor: Subclass })) {
    Object.defineProperty(Subclass.prototype, name, { value, writable: true, configurable: true });
  }
  // Node's other classes extend the base, not this.
  Object.defineProperty(Subclass, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      return Function.prototype[Symbol.hasInstance].call(this === Subclass ? Base : this, value);
    },
  });
  return named(Base.name, Subclass) as Constructor;
}

/** Runs `done` as the completion of work on the thread pool, from the site of the program's call. */
export function inBackground(label: string, done: () => void, cost = 0): void {
  const { site } = hooks;
  submit(
    null,
    label,
    () => {
      hooks.site = site;
      done();
    },
    { ms: durationOf(cost) },
  );
}

/** The result of `work`, which is done at once, delivered as if it had been done on the thread pool. */
export function backgroundPromise<Result>(label: string, work: () => Result, cost?: () => number): Promise<Result> {
  return new Promise((resolve, reject) => {
    try {
      const result = work();
      inBackground(label, () => resolve(result), cost?.());
    } catch (error) {
      inBackground(label, () => reject(error));
    }
  });
}

const ARGUMENT_ERROR = /^ERR_(INVALID_ARG|OUT_OF_RANGE|CRYPTO_INVALID)/;

/** The callback form of a synchronous function. Bad arguments throw at once, and other errors go to the callback. */
export function withCallback(label: string, work: Fn, cost?: (args: unknown[]) => number): Fn {
  return named(label.slice(label.lastIndexOf('.') + 1), (...args: unknown[]) => {
    const callback = callable(args.pop(), 'callback');
    try {
      const result = work(...args);
      inBackground(label, () => callback(null, result), cost?.(args));
    } catch (error) {
      if (ARGUMENT_ERROR.test((error as { code?: string } | null)?.code ?? '')) throw error;
      inBackground(label, () => callback(error));
    }
  });
}
