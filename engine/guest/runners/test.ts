import type { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { hooks } from '../core/hooks.ts';
import { realProcess } from '../core/task.ts';
import type { Fn } from '../node/overlay.ts';
import { failThread } from '../node/process/exit.ts';
import { NODE_MAJOR } from '../node/version.ts';
import { call, limited } from './call.ts';
import { SuiteContext, TestContext } from './context.ts';
import type { HookName, Limits, TestOptions, Timers } from './options.ts';

/** What the tests of one run share. */
export interface Harness {
  /** The test or suite that a call of `test()` belongs to. */
  readonly scope: AsyncLocalStorage<Test>;
  readonly timers: Timers;
  readonly running: Set<Test>;
  /** Assertions that the program added with `assert.register`. */
  readonly assertions: Map<string, Fn>;
  finished(test: Test): void;
}

interface Hook extends Limits {
  readonly fn: Fn;
  /** `before` and `after` hooks run once, however many wait for them. */
  result?: Promise<void>;
}

const INHERITED: readonly HookName[] = ['beforeEach', 'afterEach'];

export class Test {
  readonly children: Test[] = [];
  readonly #hooks: Record<HookName, Hook[]> = { before: [], after: [], beforeEach: [], afterEach: [] };
  /** Before version 22, a test inherits only the hooks that were declared before it. */
  readonly #inherited: Partial<Record<HookName, Hook[]>> = {};
  readonly context: TestContext | SuiteContext;
  readonly controller = new AbortController();
  readonly notes: string[] = [];
  readonly site = hooks.site;
  skip: boolean | string;
  todo: boolean | string;
  runOnly = false;
  failed = false;
  ended = false;
  /** Work that has to follow the test's hooks, and checks that have to precede them. */
  readonly cleanups: (() => void)[] = [];
  verify: (() => unknown) | undefined;
  readonly #concurrency: number;
  readonly #timeout: number;
  readonly #waiting: (() => void)[] = [];
  readonly #unfinished = new Set<Promise<void>>();
  #active = 0;
  #built: Promise<unknown> | undefined;
  #interrupt: (error: unknown) => void = () => {};

  constructor(
    readonly harness: Harness,
    readonly kind: 'root' | 'suite' | 'test',
    readonly parent: Test | undefined,
    readonly name: string,
    readonly options: TestOptions,
    readonly fn: Fn,
  ) {
    const { concurrency, timeout } = options;
    const inherited = parent ? parent.#concurrency : 1;
    this.#concurrency = concurrency === true ? Number.POSITIVE_INFINITY : Number(concurrency ?? inherited) || 1;
    this.#timeout = timeout ?? (parent ? parent.#timeout : Number.POSITIVE_INFINITY);
    this.skip = options.skip ?? false;
    this.todo = options.todo ?? false;
    if (parent && NODE_MAJOR < 22) for (const name of INHERITED) this.#inherited[name] = parent.#hooksOf(name);
    this.context = kind === 'suite' ? new SuiteContext(this) : new TestContext(this);
    parent?.children.push(this);
  }

  get fullName(): string {
    return this.parent?.parent ? `${this.parent.fullName} > ${this.name}` : this.name;
  }

  get idle(): boolean {
    return this.#unfinished.size === 0;
  }

  /** Declares a test or suite inside this one. A suite starts its own when it runs. */
  declare(kind: 'suite' | 'test', name: string, options: TestOptions, fn: Fn): Promise<void> {
    const child = new Test(this.harness, kind, this, name, options, fn);
    if (this.ended && this.kind !== 'root') {
      child.fail(new Error('test could not be started because its parent finished'));
      return Promise.resolve();
    }
    if (kind === 'suite' && !child.skip) child.#build();
    return this.kind === 'suite' && !this.harness.running.has(this) ? Promise.resolve() : this.#start(child);
  }

  addHook(name: HookName, fn: Fn, limits: Limits = {}): void {
    const hook: Hook = { fn, timeout: limits.timeout, signal: limits.signal };
    this.#hooks[name].push(hook);
    if (name === 'before' && this.kind !== 'suite') this.#runHook(name, hook, this).catch((error) => this.fail(error));
  }

  #hooksOf(name: HookName): Hook[] {
    const own = this.#hooks[name];
    if (!this.parent || !INHERITED.includes(name)) return [...own];
    const outer = this.#inherited[name] ?? this.parent.#hooksOf(name);
    return name === 'beforeEach' ? [...outer, ...own] : [...own, ...outer];
  }

  /** Ends the run with this test's failure, unless failing is allowed. */
  fail(error: unknown): void {
    if (hooks.dead) throw error;
    this.failed = true;
    this.#interrupt(error);
    if (this.#excused()) return;
    hooks.site = this.site;
    const reason = error instanceof Error ? error.message : inspect(error);
    failThread(error, this.kind === 'root' ? `A top-level hook failed: ${reason}` : `${this.fullName}: ${reason}`);
  }

  #excused(): boolean {
    if (this.todo || this.skip || this.options.expectFailure) return true;
    return this.parent ? this.parent.#excused() : false;
  }

  #build(): void {
    const build = async (): Promise<unknown> =>
      this.harness.scope.run(this, () => this.fn.call(this.context, this.context));
    this.#built = build().catch((error) => this.fail(error));
  }

  #start(child: Test): Promise<void> {
    const done = this.#inTurn(child).then(() => {
      this.#unfinished.delete(done);
      this.harness.finished(child);
    });
    this.#unfinished.add(done);
    return done;
  }

  async #inTurn(child: Test): Promise<void> {
    if (this.#active >= this.#concurrency) await new Promise<void>((resume) => this.#waiting.push(resume));
    else this.#active++;
    // The rest of the file is evaluated before its first test starts.
    if (this.kind === 'root') await Promise.all(this.children.map((test) => test.#built));
    await child.#run();
    const next = this.#waiting.shift();
    if (next) next();
    else this.#active--;
  }

  #hasOnly(): boolean {
    return this.options.only === true || this.children.some((child) => child.#hasOnly());
  }

  /** Before version 22, Node ignores `only` unless it is given a flag. */
  #filteredOut(parent: Test): boolean {
    if (NODE_MAJOR < 22 || this.#hasOnly()) return false;
    return parent.runOnly || (parent.kind !== 'test' && parent.children.some((child) => child.#hasOnly()));
  }

  async #run(): Promise<void> {
    const parent = this.parent as Test;
    if (this.#filteredOut(parent)) this.skip ||= "'only' option not set";
    if (this.skip) return;
    this.harness.running.add(this);
    try {
      if (parent.#hooks.before.length > 0) await parent.runHooks('before', parent);
      if (this.kind === 'test' && parent.#hooksOf('beforeEach').length > 0) await parent.runHooks('beforeEach', this);
      await new Promise((resolve, reject) => {
        this.#interrupt = reject;
        limited(this, { timeout: this.#timeout, signal: this.options.signal }, () => this.#body()).then(
          resolve,
          reject,
        );
      });
    } catch (error) {
      this.fail(error);
    }
    this.ended = true;
    try {
      if (this.kind === 'test') await parent.runHooks('afterEach', this);
      await this.runHooks('after', this);
    } catch (error) {
      this.fail(error);
    }
    for (const cleanup of this.cleanups) cleanup();
    this.controller.abort();
    this.harness.running.delete(this);
    if (this.options.expectFailure && !this.failed) failThread(new Error(), `${this.fullName}: was expected to fail`);
  }

  async #body(): Promise<void> {
    if (this.kind === 'suite') {
      await this.#built;
      await this.runHooks('before', this);
      for (const child of this.children) this.#start(child);
    } else {
      await call(this.fn, this);
    }
    if (this.kind === 'test' && NODE_MAJOR < 24 && !this.idle) await this.#cancelUnfinished();
    while (!this.idle) await Promise.all(this.#unfinished);
    await this.verify?.();
  }

  /** Before version 24, a subtest that outlives its parent fails. Those that need only microtasks get to finish. */
  async #cancelUnfinished(): Promise<void> {
    await Promise.race([Promise.all(this.#unfinished), new Promise((resume) => realProcess.nextTick(resume))]);
    const late = this.children.filter((child) => !child.ended && !child.skip);
    for (const child of late) child.fail(new Error('test did not finish before its parent and was cancelled'));
  }

  #runHook(name: HookName, hook: Hook, subject: Test): Promise<unknown> {
    const run = (): Promise<unknown> => limited(this, hook, () => call(hook.fn, subject));
    if (name === 'beforeEach' || name === 'afterEach') return run();
    hook.result ??= run() as Promise<void>;
    return hook.result;
  }

  async runHooks(name: HookName, subject: Test): Promise<void> {
    for (const hook of this.#hooksOf(name)) await this.#runHook(name, hook, subject);
  }
}
