import type { ImportEntry, ModuleShape } from '../../protocol/module.ts';
import { dirname } from '../core/paths.ts';
import { makeRequire, setMain, standInModule } from './commonjs.ts';
import { locateImport } from './library.ts';
import { AMBIGUOUS, type Found, ModuleRecord, readSlot, type Slot } from './records.ts';
import type { Unit } from './units.ts';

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
