import { EventEmitter } from 'node:events';
import { overlay, refusals, refused, subclass } from './overlay.ts';

// Modules that reach other processes, or into the host itself. They can be imported, and stop the run when used. Some
// are written out, because loading Node's would change the host, print a warning or fail in a worker.

const childProcess = overlay('child_process', (module) => ({
  ...refusals('child_process', 'spawn spawnSync exec execSync execFile execFileSync fork _forkChild'),
  ChildProcess: subclass(module.ChildProcess, refusals('child_process.ChildProcess', 'spawn')),
}));

function cluster(): object {
  const roles = { isPrimary: true, isMaster: true, isWorker: false };
  const scheduling = { SCHED_NONE: 1, SCHED_RR: 2, schedulingPolicy: 2 };
  const actions = refusals('cluster', 'fork setupPrimary setupMaster disconnect Worker');
  return Object.assign(new EventEmitter(), roles, scheduling, actions, { workers: {}, settings: {} });
}

function inspector(): object {
  class Session extends EventEmitter {
    disconnect(): void {}
  }
  Object.assign(Session.prototype, refusals('inspector.Session', 'connect connectToMainThread post'));
  const quiet = (): undefined => undefined;
  const console = Object.fromEntries(['log', 'info', 'warn', 'error', 'debug'].map((name) => [name, quiet]));
  return { ...refusals('inspector', 'open waitForDebugger'), Session, url: quiet, close: quiet, console };
}

/** For a package from before there were processes, and a Node whose internals are unknown. */
export const closedProcessModules: Record<string, () => unknown> = { child_process: childProcess, cluster };

export const outsideModules: Record<string, () => unknown> = {
  inspector,
  'inspector/promises': inspector,
  domain: () => ({ ...refusals('domain', 'create createDomain Domain'), active: null }),
  repl: () => refusals('repl', 'start REPLServer Recoverable writer isValidSyntax'),
  trace_events: () => ({ createTracing: refused('trace_events.createTracing'), getEnabledCategories: () => undefined }),
  wasi: () => refusals('wasi', 'WASI'),
  sqlite: () => ({ ...refusals('sqlite', 'DatabaseSync StatementSync Session backup'), constants: {} }),
};
