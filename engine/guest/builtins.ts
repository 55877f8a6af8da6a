import { isBuiltin as isRealBuiltin } from 'node:module';
import { asyncHooksModule } from './async-hooks.ts';
import { fsModule, fsPromisesModule } from './files/index.ts';
import { libraryModules } from './library.ts';
import { loaderModules } from './loader/index.ts';
import { workerThreadsModule } from './messaging/index.ts';
import { nodeModules } from './node/index.ts';
import { perRun } from './per-run.ts';
import { perfHooksModule } from './performance.ts';
import { virtualProcess } from './process.ts';
import { realModule } from './real-modules.ts';
import { timersModule } from './timers.ts';
import { timersPromises } from './timers-promises.ts';

let factories: Map<string, () => unknown> | undefined;

/** The modules that stand in for Node's. Any other is pure, and is Node's own. */
function listFactories(): Map<string, () => unknown> {
  return new Map(
    Object.entries({
      ...nodeModules,
      ...loaderModules,
      ...libraryModules,
      async_hooks: asyncHooksModule,
      fs: fsModule,
      'fs/promises': fsPromisesModule,
      perf_hooks: perfHooksModule,
      process: virtualProcess,
      timers: timersModule,
      'timers/promises': timersPromises,
      worker_threads: workerThreadsModule,
    }),
  );
}

const loaded = perRun(() => new Map<string, unknown>());

export function isBuiltin(specifier: string): boolean {
  return isRealBuiltin(specifier) || Object.hasOwn(libraryModules, specifier.replace(/^node:/, ''));
}

/** This run's copy of a built-in module, named with or without `node:`. */
export function loadBuiltin(specifier: string): unknown {
  const name = specifier.startsWith('node:') ? specifier.slice(5) : specifier;
  let module = loaded().get(name);
  if (module === undefined) {
    factories ??= listFactories();
    module = factories.get(name)?.() ?? realModule(name);
    loaded().set(name, module);
  }
  return module;
}
