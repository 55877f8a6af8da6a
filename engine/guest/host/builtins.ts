import { isBuiltin as isRealBuiltin } from 'node:module';
import { fsModule, fsPromisesModule } from '../../resources/files/guest/index.ts';
import { perRun } from '../core/per-run.ts';
import { loaderModules } from '../loader/index.ts';
import { workerThreadsModule } from '../messaging/index.ts';
import { asyncHooksModule } from '../node/async-hooks.ts';
import { nodeModules } from '../node/index.ts';
import { virtualProcess } from '../node/process/process.ts';
import { realModule } from '../node/real-modules.ts';
import { perfHooksModule } from '../node/time/performance.ts';
import { timersModule } from '../node/time/timers.ts';
import { timersPromises } from '../node/time/timers-promises.ts';
import { libraryModules } from './library.ts';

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
