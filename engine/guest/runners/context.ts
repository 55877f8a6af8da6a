import { callable, integer } from '../core/errors.ts';
import { host } from '../core/link.ts';
import { loadBuiltin } from '../loader/builtins.ts';
import { type Exports, type Fn, refusals } from '../node/overlay.ts';
import { createMockTracker } from './mocks.ts';
import type { HookName, Limits, TestOptions, Timers } from './options.ts';

/** What a context may see and change of its test. */
interface Owner {
  readonly name: string;
  readonly fullName: string;
  readonly options: TestOptions;
  readonly harness: { readonly timers: Timers; readonly assertions: ReadonlyMap<string, Fn> };
  readonly controller: AbortController;
  readonly ended: boolean;
  readonly failed: boolean;
  readonly notes: string[];
  readonly cleanups: (() => void)[];
  skip: boolean | string;
  todo: boolean | string;
  runOnly: boolean;
  verify: (() => unknown) | undefined;
  declare(kind: 'test', name: string, options: TestOptions, fn: Fn): Promise<void>;
  addHook(name: HookName, fn: Fn, limits?: Limits): void;
}

const NOT_ASSERTIONS: ReadonlySet<string> = new Set(['AssertionError', 'CallTracker', 'strict', 'Assert']);

/** The name, options and function of a test, any of which may be left out. */
export function parseDeclaration(args: unknown[]): [name: string, options: TestOptions, fn: Fn] {
  const fn = args.find((arg) => typeof arg === 'function') as Fn | undefined;
  const options = args.slice(0, 2).find((arg) => typeof arg === 'object' && arg !== null) ?? {};
  const name = typeof args[0] === 'string' && args[0] !== '' ? args[0] : fn?.name || '<anonymous>';
  return [name, options, fn ?? (() => {})];
}

/** What a suite's function is given. */
export class SuiteContext {
  readonly #test: Owner;

  constructor(test: Owner) {
    this.#test = test;
  }

  get name(): string {
    return this.#test.name;
  }

  get fullName(): string {
    return this.#test.fullName;
  }

  get filePath(): string {
    return host.program.file;
  }

  get signal(): AbortSignal {
    return this.#test.controller.signal;
  }

  get passed(): boolean {
    return this.#test.ended && !this.#test.failed;
  }

  diagnostic(message: unknown): void {
    this.#test.notes.push(String(message));
  }
}

/** What a test's function is given: `t`. */
export class TestContext extends SuiteContext {
  readonly #test: Owner;
  #mock: Exports | undefined;
  #assert: Exports | undefined;
  #counted = 0;
  #onCount: (() => void) | undefined;

  constructor(test: Owner) {
    super(test);
    this.#test = test;
    if (test.options.plan !== undefined) this.plan(test.options.plan);
  }

  get mock(): Exports {
    if (this.#mock) return this.#mock;
    const tracker = createMockTracker();
    this.#test.cleanups.push(() => (tracker.reset as Fn)());
    this.#mock = tracker;
    return tracker;
  }

  get assert(): Exports {
    if (this.#assert) return this.#assert;
    const assertions = Object.entries(loadBuiltin('assert') as Exports).filter(
      (entry): entry is [string, Fn] => typeof entry[1] === 'function' && !NOT_ASSERTIONS.has(entry[0]),
    );
    this.#assert = refusals('t.assert', 'snapshot fileSnapshot');
    for (const [name, assertion] of [...assertions, ...this.#test.harness.assertions]) {
      this.#assert[name] = (...args: unknown[]): unknown => {
        this.#count();
        return assertion.apply(this, args);
      };
    }
    return this.#assert;
  }

  #count(): void {
    this.#counted++;
    this.#onCount?.();
  }

  plan(expected: unknown, { wait = false }: { wait?: boolean | number } = {}): void {
    const test = this.#test;
    if (test.verify) throw new Error('cannot set plan more than once');
    const count = integer(expected, 'count', 0);
    test.verify = async () => {
      if (wait !== false && this.#counted < count) await this.#untilCounted(count, wait);
      if (this.#counted !== count) throw new Error(`plan expected ${count} assertions but received ${this.#counted}`);
    };
  }

  #untilCounted(count: number, wait: true | number): Promise<void> {
    const { setTimeout, clearTimeout } = this.#test.harness.timers;
    return new Promise((resolve) => {
      const timer = wait === true ? undefined : setTimeout(resolve, wait);
      this.#onCount = () => {
        if (this.#counted < count) return;
        clearTimeout(timer);
        resolve();
      };
    });
  }

  waitFor(condition: unknown, { interval = 50, timeout = 1000 } = {}): Promise<unknown> {
    const holds = callable(condition, 'condition');
    const { setTimeout, clearTimeout } = this.#test.harness.timers;
    return new Promise((resolve, reject) => {
      let cause: unknown;
      let expired = false;
      let retry: NodeJS.Timeout | undefined;
      const deadline = setTimeout(() => {
        expired = true;
        clearTimeout(retry);
        reject(new Error('waitFor() timed out', { cause }));
      }, timeout);
      const poll = async (): Promise<void> => {
        try {
          resolve(await holds());
          clearTimeout(deadline);
        } catch (error) {
          cause = error;
          if (!expired) retry = setTimeout(poll, interval);
        }
      };
      poll();
    });
  }

  test(...args: unknown[]): Promise<void> {
    this.#count();
    return this.#test.declare('test', ...parseDeclaration(args));
  }

  skip(message?: string): void {
    this.#test.skip = message ?? true;
  }

  todo(message?: string): void {
    this.#test.todo = message ?? true;
  }

  runOnly(on: unknown): void {
    this.#test.runOnly = Boolean(on);
  }

  #hook(name: HookName, fn: unknown, limits: Limits | undefined): void {
    this.#test.addHook(name, callable(fn, 'fn'), limits);
  }

  before(fn: unknown, limits?: Limits): void {
    this.#hook('before', fn, limits);
  }

  after(fn: unknown, limits?: Limits): void {
    this.#hook('after', fn, limits);
  }

  beforeEach(fn: unknown, limits?: Limits): void {
    this.#hook('beforeEach', fn, limits);
  }

  afterEach(fn: unknown, limits?: Limits): void {
    this.#hook('afterEach', fn, limits);
  }
}
