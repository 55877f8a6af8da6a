import type { Launch } from '../../core/launch.ts';
import { host } from '../../core/link.ts';
import { perRun } from '../../core/per-run.ts';
import { launched } from '../../core/started.ts';
import { announceChange, applyChanges } from './shared-environment.ts';

const known = perRun(() => {
  const env = launched()?.env;
  return { inherit: env?.inherit ?? true, variables: new Map(Object.entries(env?.variables ?? {})) };
});

function overlay(): ReturnType<typeof known> {
  applyChanges(known().variables);
  return known();
}

/** This thread's environment, as a worker inherits it. */
export function environmentOverlay(): Launch['env'] {
  const { inherit, variables } = overlay();
  return { inherit, variables: Object.fromEntries(variables) };
}

function lookUp(name: string | symbol): string | undefined {
  if (typeof name === 'symbol') return undefined;
  const { inherit, variables } = overlay();
  const own = variables.get(name);
  if (own !== undefined) return own ?? undefined;
  return (inherit ? host.services.variable(name) : null) ?? undefined;
}

function change(name: string | symbol, value: string | null): boolean {
  const key = `${name as string}`;
  if (!announceChange(key, value)) known().variables.set(key, value);
  return true;
}

/** `process.env`. Variables are fetched one at a time, so that a package holds only those that were read. */
export function createEnvironment(): NodeJS.ProcessEnv {
  const shown = {
    [Symbol.for('nodejs.util.inspect.custom')](this: NodeJS.ProcessEnv) {
      return { ...this };
    },
  };
  return new Proxy(Object.create(shown) as NodeJS.ProcessEnv, {
    get: (target, name) => lookUp(name) ?? Reflect.get(target, name),
    has: (target, name) => lookUp(name) !== undefined || name in target,
    set: (_, name, value) => change(name, `${value}`),
    defineProperty: (_, name, descriptor) => change(name, `${descriptor.value}`),
    deleteProperty: (_, name) => change(name, null),
    getPrototypeOf: () => Object.prototype,
    ownKeys() {
      const { inherit, variables } = overlay();
      const names = new Set([...(inherit ? host.services.variableNames() : []), ...variables.keys()]);
      return [...names].filter((name) => variables.get(name) !== null);
    },
    getOwnPropertyDescriptor(_, name) {
      const value = lookUp(name);
      return value === undefined ? undefined : { value, writable: true, enumerable: true, configurable: true };
    },
  });
}
