import { PREFIX } from '../../protocol/module.ts';
import type { Location, SiteId } from '../../protocol/source.ts';
import { hooks } from '../core/hooks.ts';
import { host } from '../core/link.ts';
import { compile, type Unit, unitWithId } from './units.ts';

// Code that the program makes at run time is instrumented like any other, and every function shows its own source.

type Evaluate = (code: string) => unknown;
type Maker = (...parts: unknown[]) => object;

const MOST_KEPT = 4096;
const SIGNATURE = new RegExp(`/\\*\\${PREFIX}(\\d+),(\\d+),(\\d+)\\*/}$`);

const units = new Map<string, Unit>();
/** The native function that each replacement stands for. */
const natives = new WeakMap<object, object>();

function originOf(site: SiteId): Location {
  const { file, line, column } = host.services.site(site) ?? { file: host.program.file, line: 1, column: 1 };
  return { file, line, column };
}

/** The unit for `text`, which the call at `site` made. `file` is its name in stack traces. */
export function dynamicUnit(
  text: string,
  site: SiteId,
  format: 'eval' | 'script' = 'eval',
  file = '<anonymous>',
): Unit {
  const key = `${site}:${format}:${file}:${text}`;
  let unit = units.get(key);
  if (!unit) {
    unit = compile({ file, text, format, origin: originOf(site) });
    if (units.size >= MOST_KEPT) units.clear();
    units.set(key, unit);
  }
  return unit;
}

/** What to hand to the real `eval` in place of `code`. */
export function evalCode(code: unknown, site: SiteId): unknown {
  return typeof code === 'string' ? dynamicUnit(code, site).use() : code;
}

function replace(owner: object, name: string, replacement: object): void {
  natives.set(replacement, Reflect.get(owner, name));
  Object.defineProperty(owner, name, { value: replacement });
}

/** A proxy, so that the constructor keeps its name, its prototype and its place in `instanceof`. */
function guardedMaker(native: Maker, keyword: string, evaluate: Evaluate): Maker {
  const make = (parts: unknown[]): object => {
    const { site } = hooks;
    const texts = parts.map((part) => `${part}`);
    // Parameters and body must each be valid alone, and V8 says best why they are not.
    native(...texts);
    const source = `(${keyword} anonymous(${texts.slice(0, -1)}\n) {\n${texts.at(-1) ?? ''}\n})`;
    return evaluate(dynamicUnit(source, site).use()) as object;
  };
  return new Proxy(native, {
    apply: (_, __, parts) => make(parts),
    construct: (_, parts, target) => Object.setPrototypeOf(make(parts), target.prototype),
  });
}

/**
 * Makes a realm instrument the code that it generates. `run` runs a script there. Gives the realm's real `eval`, and
 * the replacement that an indirect call gets.
 */
export function guardCodeGeneration(run: Evaluate): { realEval: Evaluate; indirectEval: Evaluate } {
  // A direct call needs the real function, which this global variable keeps in reach under its name.
  const [realm, realEval] = run('let eval = globalThis.eval; [globalThis, eval]') as [typeof globalThis, Evaluate];
  const indirectEval = { eval: (code: string) => realEval(evalCode(code, hooks.site) as string) }.eval;
  replace(realm, 'eval', indirectEval);
  for (const keyword of ['function', 'function*', 'async function', 'async function*']) {
    const prototype = Object.getPrototypeOf(run(`(${keyword}(){})`));
    const maker = guardedMaker(prototype.constructor, keyword, realEval);
    replace(prototype, 'constructor', maker);
    if (keyword !== 'function') continue;
    Object.defineProperty(realm, 'Function', { value: maker });
    replace(prototype, 'toString', sourceShower(prototype.toString));
  }
  return { realEval, indirectEval };
}

function sourceShower(nativeToString: () => string): () => string {
  return {
    toString(this: object): string {
      const text = nativeToString.call(natives.get(this) ?? this);
      const [, id, start, end] = SIGNATURE.exec(text.slice(-64)) ?? [];
      return unitWithId(Number(id))?.positions.javascript.slice(Number(start), Number(end)) ?? text;
    },
  }.toString;
}
