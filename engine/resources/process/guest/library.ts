import { KeepAlive } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { loadBuiltin } from '../../../guest/loader/builtins.ts';
import { virtualProcess } from '../../../guest/node/process/process.ts';
import { timerFunctions } from '../../../guest/node/time/timers.ts';
import { compileModule, type Exports, internals } from '../../net/guest/internals.ts';
import { libraryModule } from '../../net/guest/library.ts';
import { bindingOf as netBindingOf } from '../../net/guest/surroundings.ts';
import { Process } from './handle.ts';
import { spawnSync } from './spawn-sync.ts';

// The running Node's own JavaScript for `child_process` and `cluster`, over virtual handles. It is small and holds much
// state, so each run evaluates it afresh.

const OWN = /^(child_process|cluster|internal\/(child_process|cluster\/\w+))$/;

const SCOPE = ['exports', 'require', 'module', 'process', 'internalBinding', 'primordials'];

/** A worker of a cluster sets an interval that never fires, only to stay alive while it listens. */
const TIMERS = {
  ...timerFunctions,
  setInterval(): KeepAlive {
    const alive = new KeepAlive();
    alive.set(true);
    return alive;
  },
  clearInterval: (alive: KeepAlive): void => alive.set(false),
};

function bindingOf(name: string): Exports {
  if (name === 'spawn_sync') return { spawn: spawnSync };
  return name === 'process_wrap' ? { ...internals().binding(name), Process } : netBindingOf(name);
}

const compiled = new Map<string, (...scope: unknown[]) => void>();
const modules = perRun(() => new Map<string, { exports: Exports }>());

/** One of those modules, or one that they need, as this run has it. */
export function processModule(id: string): Exports {
  if (id === 'timers') return TIMERS;
  if (id === 'path' || id === 'dgram') return loadBuiltin(id) as Exports;
  if (!OWN.test(id)) return libraryModule(id);
  let module = modules().get(id);
  if (module === undefined) {
    module = { exports: {} };
    modules().set(id, module);
    const run = compiled.get(id) ?? compileModule(id, internals().source(id) as string, SCOPE);
    compiled.set(id, run);
    run(module.exports, processModule, module, virtualProcess(), bindingOf, internals().primordials);
  }
  return module.exports;
}
