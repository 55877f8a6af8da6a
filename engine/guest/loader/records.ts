import { dirname } from 'node:path';
import { initSync, parse as lexCommonJs } from 'cjs-module-lexer';
import type { ImportEntry, ModuleShape } from '../../protocol/module.ts';
import { builtinNamed, Module, makeRequire, setMain, standInModule } from './commonjs.ts';
import { locateImport, resolveRequire, type Source, sourceAt } from './library.ts';
import type { Unit } from './units.ts';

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
    return [...new Set(['default', ...Object.keys(this.#exports)])];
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
      const path = resolveRequire(specifier, source);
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

type Body = Generator<undefined, void> | AsyncGenerator<undefined, void>;

const localIndices = new WeakMap<ModuleShape, Map<string, number>>();

/** An ES module. Its compiled code calls `hoisted`, `copy` and `read`, and uses `meta` and `commonjs`. */
export class SourceRecord extends ModuleRecord {
  readonly shape: ModuleShape;
  slots: Slot[] = [];
  isMain = false;
  begun = false;
  #body: Body | undefined;
  #reader: ((index: number) => unknown) | undefined;
  #writer: (() => void) | undefined;
  #live: readonly number[] = [];
  #meta: object | undefined;

  constructor(
    url: string,
    readonly unit: Unit,
  ) {
    super(url);
    this.shape = unit.compiled.shape as ModuleShape;
  }

  override get awaits(): boolean {
    return this.shape.awaits;
  }

  names(seen: Set<ModuleRecord>): string[] {
    if (seen.has(this)) return [];
    seen.add(this);
    const { locals, forwards, stars } = this.shape;
    const starred = stars.flatMap((request) => this.dependencies[request].names(seen));
    const own = [...locals, ...forwards].map(({ exported }) => exported);
    return [...new Set([...own, ...starred.filter((name) => name !== 'default')])];
  }

  find(name: string, seen: Slot[] = []): Found {
    const local = this.#locals().get(name);
    if (local !== undefined) return { record: this, key: local };
    if (seen.some(({ record, key }) => record === this && key === name)) return undefined;
    seen.push({ record: this, key: name });
    const forward = this.shape.forwards.find(({ exported }) => exported === name);
    if (forward) return this.follow(forward, seen);
    let found: Slot | undefined;
    for (const request of name === 'default' ? [] : this.shape.stars) {
      const slot = this.dependencies[request].find(name, seen);
      if (slot === AMBIGUOUS || (slot && found && (slot.record !== found.record || slot.key !== found.key))) {
        return AMBIGUOUS;
      }
      found ??= slot;
    }
    return found;
  }

  follow({ request, name }: ImportEntry, seen?: Slot[]): Found {
    const record = this.dependencies[request];
    return name === null ? { record, key: null } : record.find(name, seen);
  }

  #locals(): Map<string, number> {
    let indices = localIndices.get(this.shape);
    if (!indices) {
      indices = new Map(this.shape.locals.map(({ exported }, index) => [exported, index]));
      localIndices.set(this.shape, indices);
    }
    return indices;
  }

  override isMutable(key: string | number): boolean {
    return this.shape.locals[key as number].mutable;
  }

  value(key: string | number): unknown {
    return this.#reader?.(key as number);
  }

  /** Hoists the module's functions. In a cycle they may run before their imports are set, so all of those are live. */
  instantiate(inCycle: boolean): void {
    const live: number[] = [];
    this.slots.forEach(({ record, key }, index) => {
      if (inCycle || (key !== null && record.isMutable(key))) live.push(index);
    });
    this.#live = live;
    const unit = live.length > 0 ? this.unit.withLive(live) : this.unit;
    const start = unit.factory<(module: SourceRecord) => Body>();
    this.#body = start(this);
    this.#body.next();
  }

  execute(): Promise<unknown> | undefined {
    this.begun = true;
    this.copyImports();
    const step = this.#body?.next();
    return this.awaits ? (step as Promise<unknown>) : undefined;
  }

  copyImports(): void {
    this.#writer?.();
  }

  hoisted(reader: (index: number) => unknown, writer: () => void): void {
    this.#reader = reader;
    this.#writer = writer;
  }

  read(index: number): unknown {
    return readSlot(this.slots[index]);
  }

  /** The copy of a live import serves only `eval` and the debugger, and may not be ready. */
  copy(index: number): unknown {
    const { record } = this.slots[index];
    return record.status !== 'evaluated' && this.#live.includes(index) ? undefined : this.read(index);
  }

  get meta(): object {
    const { file } = this.unit.source;
    this.#meta ??= Object.assign(
      Object.create(null),
      this.url.startsWith('file:') && { dirname: dirname(file), filename: file },
      { main: this.isMain, resolve: (specifier: string) => locateImport(String(specifier), file), url: this.url },
    ) as object;
    return this.#meta;
  }

  /** What TypeScript that is meant to become CommonJS may use beside `import`. */
  get commonjs(): object {
    const { file } = this.unit.source;
    const module = standInModule(file);
    if (this.isMain) setMain(module);
    return { module, require: makeRequire(module), __filename: file, __dirname: dirname(file) };
  }
}
