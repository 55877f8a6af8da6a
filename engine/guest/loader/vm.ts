import vm from 'node:vm';
import { type Hooks, hooks } from '../core/hooks.ts';
import { refuse } from '../core/link.ts';
import { dynamicUnit } from './dynamic.ts';
import { equipRealm, realm } from './runtime.ts';

type Options = (vm.RunningScriptOptions & vm.CreateContextOptions) | string | undefined;

/** A script with a timeout is taken to be running into it after this many calls of `checkTicks`. */
const MOST_CHECKS = 8;

const equipped = new WeakSet<object>();

/** Another context has typed arrays of its own, whose methods would reach shared memory unseen. */
function unshared(): Hooks {
  if (hooks.sharing && !hooks.dead) refuse('Shared memory together with another vm context');
  return hooks;
}

const foreignHooks = new Proxy(hooks, {
  get: (_, key) => Reflect.get(unshared(), key),
  set: (_, key, value) => Reflect.set(unshared(), key, value),
});

/** Gives a context the host's clock, randomness and shared memory. */
function equip(context: vm.Context): void {
  if (equipped.has(context)) return;
  equipped.add(context);
  const run = (code: string): unknown => vm.runInContext(code, context);
  const own = ['Date', 'Atomics', 'SharedArrayBuffer', 'WeakRef', 'FinalizationRegistry'];
  if ('Temporal' in globalThis) own.push('Temporal');
  const global = run('globalThis') as typeof globalThis;
  equipRealm(run, foreignHooks);
  for (const name of own.filter((name) => !(name in context))) {
    Object.defineProperty(global, name, { configurable: true, writable: true, value: Reflect.get(globalThis, name) });
  }
  if (!('Math' in context)) global.Math.random = () => Math.random();
}

/** A timeout is real time, which a run must not depend on. */
function timed(options: Options, run: () => unknown): unknown {
  if (typeof options !== 'object' || options?.timeout === undefined) return run();
  const { checkTicks } = hooks;
  let checks = 0;
  hooks.checkTicks = (...tick) =>
    ++checks > MOST_CHECKS && !hooks.dead ? refuse('The timeout of a vm script') : checkTicks(...tick);
  try {
    return run();
  } finally {
    hooks.checkTicks = checkTicks;
  }
}

const fileOf = (options: Options): string =>
  (typeof options === 'string' ? options : options?.filename) ?? 'evalmachine.<anonymous>';

/** `node:vm`, with every script instrumented. */
export function createVmBuiltin(): object {
  class Script {
    readonly #text: string;
    readonly #file: string;
    readonly #site = hooks.site;

    constructor(code: unknown, options?: Options) {
      this.#text = `${code}`;
      this.#file = fileOf(options);
      // Throws Node's own error for bad syntax.
      new vm.Script(this.#text, { filename: this.#file });
    }

    runInThisContext(options?: Options): unknown {
      return timed(options, () => realm.realEval(dynamicUnit(this.#text, this.#site, 'script', this.#file).use()));
    }

    runInContext(context: vm.Context, options?: Options): unknown {
      equip(context);
      const code = dynamicUnit(this.#text, this.#site, 'eval', this.#file).use();
      return timed(options, () => vm.runInContext(code, context, { displayErrors: false }));
    }

    runInNewContext(sandbox?: vm.Context, options?: Options): unknown {
      return this.runInContext(vm.createContext(sandbox), options);
    }

    createCachedData(): Buffer {
      return Buffer.alloc(0);
    }
  }

  function compileFunction(code: string, parameters: string[] = [], options: vm.CompileFunctionOptions = {}): unknown {
    const { site } = hooks;
    const { parsingContext, contextExtensions = [], filename = '' } = options;
    vm.compileFunction(code, parameters, { filename });
    const scopes = contextExtensions.map((_, index) => `with(this[${index}])`).join('');
    const source = `(function(){${scopes}return function (${parameters.join(', ')}) {${code}\n}})`;
    const text = dynamicUnit(source, site, 'eval', filename || '<anonymous>').use();
    if (parsingContext) equip(parsingContext);
    const maker = parsingContext ? vm.runInContext(text, parsingContext) : realm.realEval(text);
    return maker.call(contextExtensions);
  }

  return {
    Script,
    compileFunction,
    constants: vm.constants,
    createContext: vm.createContext,
    isContext: vm.isContext,
    createScript: (code: string, options?: Options) => new Script(code, options),
    runInThisContext: (code: string, options?: Options) => new Script(code, options).runInThisContext(options),
    runInContext: (code: string, context: vm.Context, options?: Options) =>
      new Script(code, options).runInContext(context, options),
    runInNewContext: (code: string, sandbox?: vm.Context, options?: Options) =>
      new Script(code, options).runInNewContext(sandbox, options),
    measureMemory: () => refuse('vm.measureMemory'),
  };
}
