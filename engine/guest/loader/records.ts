import { initSync, parse as lexCommonJs } from 'cjs-module-lexer';
import { isBuiltin } from './builtins.ts';
import { builtinNamed, Module } from './commonjs.ts';
import { resolveRequire, type Source, sourceAt } from './library.ts';

/** Where an imported name lives: an export of a record, by that record's own key, or with a null key its namespace. */
export interface Slot {
  readonly record: ModuleRecord;
  readonly key: string | number | null;
}

/** Two `export *` give different things for one name. */
export const AMBIGUOUS = 'ambiguous';

export type Found = Slot | undefined | typeof AMBIGUOUS;

export type Status = 'new' | 'linked' | 'evaluating' | 'waiting' | 'evaluated';

/** Node prints a namespace as an object of this class without a prototype. */
const Printed = { Module: class {} }.Module;

const NAMESPACE_MARKS: PropertyDescriptorMap = {
  [Symbol.toStringTag]: { value: 'Module' },
  [Symbol.for('nodejs.util.inspect.custom')]: {
    value(this: object): object {
      const copy = Object.setPrototypeOf(new Printed(), null);
      for (const name of Object.keys(this)) copy[name] = tolerantGet(this, name);
      return copy;
    },
  },
};

/** One module of one run. The fields are those of the language's algorithms for linking and evaluation. */
export abstract class ModuleRecord {
  status: Status = 'new';
  dependencies: ModuleRecord[] = [];
  index = -1;
  lowest = -1;
  cycleRoot: ModuleRecord = this;
  /** The order in which modules began to wait, or 0. */
  waitOrder = 0;
  waitingFor = 0;
  waiters: ModuleRecord[] = [];
  failure: { error: unknown } | undefined;
  done: { promise: Promise<void>; resolve(): void; reject(error: unknown): void } | undefined;
  /** Settles once Node would have read the file. */
  arrival: Promise<void> | undefined;
  #namespace: object | undefined;

  constructor(readonly url: string) {}

  get awaits(): boolean {
    return false;
  }

  abstract names(seen: Set<ModuleRecord>): readonly string[];
  abstract find(name: string, seen?: Slot[]): Found;
  abstract value(key: string | number): unknown;
  /** Gives a promise if the module `awaits`. */
  abstract execute(): Promise<unknown> | undefined;

  isMutable(_key: string | number): boolean {
    return false;
  }

  namespace(): object {
    if (this.#namespace) return this.#namespace;
    this.#namespace = Object.create(null) as object;
    return this.fill(this.#namespace, {});
  }

  /** Makes `target` a namespace object, with `extra` properties besides the exports. */
  fill(target: object, extra: Record<string, unknown>): object {
    for (const name of [...this.names(new Set()), ...Object.keys(extra)].sort()) {
      const slot = name in extra ? undefined : this.find(name);
      if (name in extra) Object.defineProperty(target, name, { enumerable: true, value: extra[name] });
      if (!slot || slot === AMBIGUOUS) continue;
      const { record, key } = slot;
      const fixed = key !== null && record.status === 'evaluated' && !record.isMutable(key);
      const plain = fixed && !record.failure && !(record instanceof BuiltinRecord);
      const access = plain ? { value: readSlot(slot) } : { get: () => readSlot(slot) };
      Object.defineProperty(target, name, { enumerable: true, ...access });
    }
    return Object.preventExtensions(Object.defineProperties(target, NAMESPACE_MARKS));
  }
}

export function readSlot({ record, key }: Slot): unknown {
  return key === null ? record.namespace() : record.value(key);
}

/** One of Node's modules. A name is read only when it is imported, since some are made on first use. */
export class BuiltinRecord extends ModuleRecord {
  override status: Status = 'evaluated';
  readonly #exports = builtinNamed(this.url) as Record<string, unknown>;

  names(): string[] {
    const inherited = this.url === 'node:process' ? ['stdin', 'stdout', 'stderr', 'report'] : [];
    return [...new Set(['default', ...Object.keys(this.#exports), ...inherited])];
  }

  find(name: string): Found {
    return name === 'default' || name in this.#exports ? { record: this, key: name } : undefined;
  }

  value(key: string | number): unknown {
    return key === 'default' ? this.#exports : this.#exports[key];
  }

  execute(): undefined {}
}

/** A module whose names are known before it runs, and whose values are fixed when it has. */
export class SyntheticRecord extends ModuleRecord {
  #values = new Map<string | number, unknown>();

  constructor(
    url: string,
    readonly kind: 'json' | 'commonjs',
    private readonly exported: readonly string[],
    private readonly produce: () => unknown,
  ) {
    super(url);
  }

  names(): readonly string[] {
    return this.exported;
  }

  find(name: string): Found {
    return this.exported.includes(name) ? { record: this, key: name } : undefined;
  }

  value(key: string | number): unknown {
    return this.#values.has(key) ? this.#values.get(key) : tolerantGet(this.#values.get('default') as object, `${key}`);
  }

  execute(): undefined {
    const exports = this.produce();
    for (const name of this.exported) {
      if (name === 'default' || name === 'module.exports') this.#values.set(name, exports);
      else
        this.#values.set(
          name,
          exports != null && Object.hasOwn(exports, name) ? tolerantGet(exports, name) : undefined,
        );
    }
  }
}

/** Undefined for a getter that throws, or an export that is not ready. */
function tolerantGet(object: object, name: string): unknown {
  try {
    return Reflect.get(object, name);
  } catch {
    return undefined;
  }
}

const WHOLE_NAMES = Number.parseInt(process.versions.node, 10) >= 23 ? ['default', 'module.exports'] : ['default'];
const lexed = new WeakMap<Source, readonly string[]>();

/** The names that Node sees in a CommonJS file without running it. */
function commonJsNames(source: Source, seen: Source[]): string[] {
  if (seen.includes(source) || !/^\.c?[jt]s$/.test(source.extension)) return [];
  try {
    initSync();
    const { exports, reexports } = lexCommonJs(source.unit.positions.javascript);
    const passedOn = reexports.flatMap((specifier) => {
      const path = isBuiltin(specifier) ? undefined : resolveRequire(specifier, source);
      return path === undefined ? [] : commonJsNames(sourceAt(path), [...seen, source]);
    });
    return [...exports, ...passedOn];
  } catch {
    return [];
  }
}

export function commonJsRecord(url: string, source: Source): ModuleRecord {
  const names = lexed.get(source) ?? [...new Set([...WHOLE_NAMES, ...commonJsNames(source, [])])];
  lexed.set(source, names);
  return new SyntheticRecord(url, 'commonjs', names, () => Module._load(source.path, undefined, false));
}
