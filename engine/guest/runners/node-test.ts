import { callable, named } from '../core/errors.ts';
import { loadBuiltin } from '../loader/builtins.ts';
import { realModule } from '../loader/real-modules.ts';
import { type Exports, type Fn, once, refused } from '../node/overlay.ts';
import { failThread } from '../node/process/exit.ts';
import { virtualProcess } from '../node/process/process.ts';
import { writeOutput } from '../node/process/stdio.ts';
import { parseDeclaration } from './context.ts';
import { createMockTracker } from './mocks.ts';
import type { HookName, Limits, TestOptions } from './options.ts';
import { describeResult, describeTotals } from './report.ts';
import { type Harness, Test } from './test.ts';

const HOOK_NAMES: readonly HookName[] = ['before', 'after', 'beforeEach', 'afterEach'];

/** The running tests that are not just waiting for others. */
function innermost({ running }: Harness): Test[] {
  return [...running].filter((test) => !test.children.some((child) => running.has(child)));
}

/** Starts the harness, which Node does at the first test or hook. */
function createRoot(timers: Harness['timers'], assertions: Harness['assertions']): Test {
  const { AsyncLocalStorage } = loadBuiltin('async_hooks') as typeof import('node:async_hooks');
  const runAfterHooks = (): void => void root.runHooks('after', root).catch((error) => root.fail(error));
  const harness: Harness = {
    scope: new AsyncLocalStorage(),
    timers,
    assertions,
    running: new Set(),
    finished(test) {
      if (test.parent !== root) return;
      writeOutput('stdout', describeResult(test));
      if (root.idle) runAfterHooks();
    },
  };
  const root: Test = new Test(harness, 'root', undefined, '<root>', {}, () => {});
  const blame = (error: unknown): void => {
    const candidates = innermost(harness);
    const test = harness.scope.getStore() ?? (candidates.length === 1 ? candidates[0] : undefined);
    if (test) test.fail(error);
    else failThread(error, `Outside any test: ${error}`);
  };
  const process = virtualProcess();
  process.on('uncaughtException', blame);
  process.on('unhandledRejection', blame);
  process.on('beforeExit', () => {
    const stalled = innermost(harness);
    if (stalled.length === 0 && !root.idle) stalled.push(...root.children.filter((test) => !test.ended && !test.skip));
    for (const test of stalled) {
      test.fail(new Error('Promise resolution is still pending but the event loop has already resolved'));
    }
    if (root.idle) runAfterHooks();
  });
  process.on('exit', (code) => code === 0 && root.idle && writeOutput('stdout', describeTotals(root)));
  return root;
}

/** The run's `node:test`. The first test that fails ends the run, with its title and the failed assertion's place. */
export function testModule(): Fn {
  const { setTimeout, clearTimeout } = loadBuiltin('timers') as Harness['timers'];
  const assertions: Harness['assertions'] = new Map();
  const root = once(() => createRoot({ setTimeout, clearTimeout }, assertions));
  const enclosing = (): Test => root().harness.scope.getStore() ?? root();

  const declarer = (kind: 'suite' | 'test'): Fn => {
    const withOptions =
      (overrides: TestOptions): Fn =>
      (...args) => {
        const [name, options, fn] = parseDeclaration(args);
        return enclosing().declare(kind, name, { ...options, ...overrides }, fn);
      };
    const variants = ['skip', 'todo', 'only', 'expectFailure'].filter((name) => name in realModule<Exports>('test'));
    const shorthands = Object.fromEntries(variants.map((name) => [name, withOptions({ [name]: true })]));
    return Object.assign(named(kind, withOptions({})), shorthands);
  };

  const [test, suite] = [declarer('test'), declarer('suite')];
  const members: Exports = {
    test,
    it: test,
    suite,
    describe: suite,
    run: refused('test.run'),
    getTestContext: () => root().harness.scope.getStore()?.context,
    assert: { register: (name: string, fn: unknown) => void assertions.set(name, callable(fn, 'fn')) },
    snapshot: { setDefaultSnapshotSerializers: () => {}, setResolveSnapshotPath: () => {} },
  };
  for (const name of HOOK_NAMES) {
    members[name] = (fn: unknown, limits?: Limits) => enclosing().addHook(name, callable(fn, 'fn'), limits);
  }
  Object.assign(
    test,
    Object.fromEntries(Object.entries(members).filter(([name]) => name in realModule<Exports>('test'))),
  );
  return Object.defineProperty(test, 'mock', { get: once(createMockTracker), enumerable: true, configurable: true });
}
