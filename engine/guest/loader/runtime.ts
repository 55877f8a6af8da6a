import { runInThisContext } from 'node:vm';
import type { Hint } from '../../protocol/hint.ts';
import { APPLY, HOOKS, IF_PRIVATE, IS_SHARED, RUNTIME } from '../../protocol/module.ts';
import type { SiteId } from '../../protocol/source.ts';
import { fakes } from '../core/fakes.ts';
import { isHidden, unlessHidden } from '../core/hidden.ts';
import { type Hooks, hooks } from '../core/hooks.ts';
import { ask, refuse } from '../core/link.ts';
import { mains } from '../core/main-calls.ts';
import { indexIn, isShared, load, stepping, store, toKey } from '../memory/access.ts';
import { asEntries, asPrototype } from '../memory/generics.ts';
import type { Layout } from '../memory/region.ts';
import { layoutOf } from '../memory/region.ts';
import { decoratorHelpers } from './decorators.ts';
import { usingCtx } from './disposal.ts';
import { evalCode, guardCodeGeneration } from './dynamic.ts';
import { importModule } from './importing.ts';
import { refreshImports } from './linking.ts';

// What compiled code calls. It reaches all this through global constants, which the program cannot list or change.

const { apply, construct } = Reflect;
const { defineProperty } = Object;
const { isView } = ArrayBuffer;
const NATIVE_ITERATOR = Array.prototype[Symbol.iterator];
const ABSENT = Symbol('absent');

/** `value`, or if it is a view a stand-in whose elements are read and written as steps once it is shared. */
function through(value: unknown, site: SiteId): unknown {
  return hooks.sharing && isView(value) ? stepping(value, site) : value;
}

function isConstructor(value: unknown): boolean {
  try {
    construct(Object, [], value as ObjectConstructor);
    return true;
  } catch {
    return false;
  }
}

const shared = {
  ...decoratorHelpers,
  usingCtx,
  fakes,
  mains,
  isHidden,
  unlessHidden,
  load,
  store,
  through,
  asPrototype,
  asEntries,

  /** Replacing the iterator of arrays would slow every loop, so it is swapped where the program picks it up. */
  arrayIterator: (value: unknown): unknown => (value === NATIVE_ITERATOR ? Array.prototype.values : value),

  /** A write to `super[key]` goes to `this` natively. */
  superKey(self: unknown, key: unknown, site: SiteId): unknown {
    if (!hooks.sharing || !isShared(self)) return key;
    const name = toKey(key);
    hooks.site = site;
    const isElement = indexIn(layoutOf(self) as Layout, name) >= 0;
    return isElement ? refuse('Writing shared memory through super[…]') : name;
  },
  import: importModule,

  /** The argument of a direct `eval`, whose code sees the copies of a module's imports. */
  evalCode(code: unknown, site: SiteId): unknown {
    refreshImports();
    return evalCode(code, site);
  },

  /** The source of an object pattern. `key` is the pattern's first, and `text` the source as V8 would print it. */
  destructured(value: unknown, site: SiteId, key: string | null, text: string | null): unknown {
    if (value !== null && value !== undefined) return site === 0 ? value : through(value, site);
    const source = `'${text ?? (value === null ? 'object null' : value)}' as it is ${value}.`;
    throw new TypeError(
      key === null ? `Cannot destructure ${source}` : `Cannot destructure property '${key}' of ${source}`,
    );
  },

  /** These two are keys in a pattern whose reads of a view could not be seen. */
  tagKey: (): symbol => (hooks.sharing ? Symbol.toStringTag : ABSENT),

  refuseView(tag: unknown, site: SiteId): symbol {
    if (typeof tag !== 'string' || !tag.endsWith('Array')) return ABSENT;
    hooks.site = site;
    return refuse('With shared memory, matching a typed array against this nested pattern');
  },

  /** Gives a `turn` hint, and passes `value` on. The default is for an empty pattern to take. */
  mark(mark: Extract<Hint, { type: 'turn' }>['mark'], ...value: unknown[]): unknown {
    ask({ kind: 'hint', hint: { type: 'turn', mark } });
    return value.length > 0 ? value[0] : 0;
  },

  setter: (set: (value: unknown) => void): object => defineProperty({}, 'value', { set }),

  /** `subject` is what V8 would say is not iterable. */
  iterable(value: unknown, site: SiteId, subject: string, async = false): unknown {
    hooks.site = site;
    const object = value as Partial<Iterable<unknown> & AsyncIterable<unknown>> | undefined;
    if ((async && object?.[Symbol.asyncIterator]) || typeof object?.[Symbol.iterator] === 'function') return value;
    throw new TypeError(`${subject} is not ${async ? 'async ' : ''}iterable`);
  },

  /** The arguments are evaluated before a call fails, so this gives a function that fails. */
  notCallable: (text: string) => (): never => {
    throw new TypeError(`${text} is not a function`);
  },

  construct(callee: unknown, args: unknown[], text: string): unknown {
    try {
      return construct(callee as ObjectConstructor, args);
    } catch (error) {
      throw isConstructor(callee) ? error : new TypeError(`${text} is not a constructor`);
    }
  },

  /** Stands for an import that is assigned to. */
  set constant(_: unknown) {
    throw new TypeError('Assignment to constant variable.');
  },

  nameDefault: (hoisted: object): object => defineProperty(hoisted, 'name', { value: 'default' }),

  /** Shows a script's top-level variable to later scripts. */
  declare: (name: string, read: () => unknown, write: (value: unknown) => void): object =>
    defineProperty(globalThis, name, { configurable: true, get: read, set: write }),
};

/** `value`, unless it is a view that is shared or may come to be. */
const ifPrivate = (value: unknown): unknown => (layoutOf(value) === null ? value : undefined);

/** The constants that every realm gets alike. */
const common: Record<string, unknown> = { [IS_SHARED]: isShared, [IF_PRIVATE]: ifPrivate, [APPLY]: apply };

/** Gives the realm in which `run` runs scripts all that compiled code needs. Returns the realm's real `eval`. */
export function equipRealm(run: (code: string) => unknown, realmHooks: Hooks): (code: string) => unknown {
  const { realEval, indirectEval } = guardCodeGeneration(run);
  const runtime = Object.create(Object.prototype, Object.getOwnPropertyDescriptors(shared));
  runtime.eval = indirectEval;
  declareConstants(run, { [HOOKS]: realmHooks, [RUNTIME]: runtime, ...common });
  return realEval;
}

/** Adds a global constant to the host's realm and to every later one. */
export function addConstant(name: string, value: unknown): void {
  common[name] = value;
  declareConstants((code) => runInThisContext(code), { [name]: value });
}

export function declareConstants(run: (code: string) => unknown, constants: Record<string, unknown>): void {
  // The values get there through a property of a built-in, since one of the global object would show in a sandbox.
  const carrier = run('JSON') as object;
  defineProperty(carrier, 'constants', { configurable: true, value: constants });
  run(`const { ${Object.keys(constants)} } = JSON.constants; delete JSON.constants;`);
}

/** The host's own realm. */
export const realm = {} as { realEval(code: string): unknown };

export function installRuntime(): void {
  realm.realEval = equipRealm((code) => runInThisContext(code), hooks);
}
