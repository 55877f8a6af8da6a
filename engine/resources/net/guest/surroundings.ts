import { host, refuse } from '../../../guest/core/link.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { realProcess } from '../../../guest/core/task.ts';
import { forwardingChannels } from '../../../guest/node/channels.ts';
import { cryptoModule } from '../../../guest/node/crypto.ts';
import { type Fn, once } from '../../../guest/node/overlay.ts';
import { emitWarning, virtualProcess } from '../../../guest/node/process/process.ts';
import { streamModule } from '../../../guest/node/settings.ts';
import { timerFunctions } from '../../../guest/node/time/timers.ts';
import { zlibModule } from '../../../guest/node/zlib.ts';
import { cryptoBinding } from './certificates.ts';
import { type Exports, internals, isEvaluating } from './internals.ts';
import { JSStream } from './js-stream.ts';
import { lookupBinding } from './lookup.ts';
import { parserBinding, setCheckInterval } from './parser.ts';
import { Pipe } from './pipe.ts';
import { closedModules } from './refusals.ts';
import { TCP } from './tcp.ts';
import { tlsBinding } from './tls.ts';
import { wireOfDescriptor } from './wire.ts';

// What Node's network modules find around them in a host: virtual handles, timers and randomness. Each is made once.

/** By binding: the members that are replaced. */
const BINDINGS: Readonly<Record<string, (real: Exports) => Exports>> = {
  tcp_wrap: (real) => ({ TCP: completed(TCP, real.TCP), TCPConnectWrap: class {} }),
  pipe_wrap: (real) => ({ Pipe: completed(Pipe, real.Pipe), PipeConnectWrap: class {} }),
  stream_wrap: () => ({ WriteWrap: class {}, ShutdownWrap: class {} }),
  js_stream: () => ({ JSStream }),
  tls_wrap: tlsBinding,
  crypto: cryptoBinding,
  cares_wrap: lookupBinding,
  http_parser: parserBinding,
};

const changed = (id: string, members: Exports) => (): Exports => ({ ...internals().module(id), ...members });

const warnOfUnauthorized = perRun(() => {
  const setting = "Setting the NODE_TLS_REJECT_UNAUTHORIZED environment variable to '0'";
  emitWarning(`${setting} makes TLS connections and HTTPS requests insecure by disabling certificate verification.`);
});

function getAllowUnauthorized(): boolean {
  const allows = virtualProcess().env.NODE_TLS_REJECT_UNAUTHORIZED === '0';
  if (allows) warnOfUnauthorized();
  return allows;
}

/** Stands in for a part of a later Node that would reach the real event loop, or be missing. */
const unknownPart = (name: string) => (): never => refuse(`${name} of Node ${realProcess.version}`);

/** Gives a virtual handle a refusal for each method that only the native one has. */
function completed<Class extends { name: string; prototype: object }>(Virtual: Class, Native: unknown): Class {
  for (const name in (Native as Class).prototype) {
    if (name in Virtual.prototype || !isMethod((Native as Class).prototype, name)) continue;
    Reflect.set(Virtual.prototype, name, unknownPart(`${Virtual.name}'s ${name}`));
  }
  return Virtual;
}

function isMethod(owner: object, name: string): boolean {
  const own = Object.getOwnPropertyDescriptor(owner, name);
  return own === undefined ? isMethod(Object.getPrototypeOf(owner), name) : typeof own.value === 'function';
}

function internalTimers(): Exports {
  const real = internals().module('internal/timers');
  const functions = Object.keys(real).filter((name) => typeof real[name] === 'function');
  const { setTimeout } = timerFunctions;
  return {
    ...real,
    ...Object.fromEntries(functions.map((name) => [name, unknownPart(name)])),
    getTimerDuration: real.getTimerDuration,
    setUnrefTimeout: (callback: Fn, delay: number) => setTimeout(callback, delay).unref(),
    reuseOrCreateUnrefTimeout: (_old: unknown, callback: Fn, delay: number, argument: unknown) =>
      setTimeout(callback, delay, argument).unref(),
  };
}

const warned = perRun(() => new Set<string>());

/** Node's own warns once in a host's life. */
function deprecate(deprecated: Fn, message: string, code: string): Fn {
  const warn = (): void => {
    if (!warned().has(code) && !virtualProcess().noDeprecation) emitWarning(message, 'DeprecationWarning', code);
    warned().add(code);
  };
  return new Proxy(deprecated, {
    apply(...call) {
      warn();
      return Reflect.apply(...call);
    },
  });
}

/** `worker` is the module `cluster`, in a process that is a worker of one. */
export const cluster = perRun((): { worker?: Exports } => ({}));

const MODULES: Readonly<Record<string, () => unknown>> = {
  cluster: () => ({
    get isPrimary(): boolean {
      return cluster().worker === undefined;
    },
    _getServer: (...args: unknown[]) => ((cluster().worker as Exports)._getServer as Fn)(...args),
  }),
  crypto: cryptoModule,
  diagnostics_channel: forwardingChannels,
  http2: closedModules.http2,
  perf_hooks: () => ({ performance: IDLE_PERFORMANCE }),
  stream: streamModule,
  // Only an HTTP server sets an interval.
  timers: () => ({ ...timerFunctions, setInterval: setCheckInterval }),
  zlib: zlibModule,
  'internal/options': changed('internal/options', { getAllowUnauthorized }),
  'internal/process/task_queues': changed('internal/process/task_queues', {
    queueMicrotask: (callback: () => void) => queueMicrotask(callback),
  }),
  'internal/timers': internalTimers,
  'internal/util': changed('internal/util', {
    deprecate,
    guessHandleType: (fd: number) => wireOfDescriptor(fd) && 'PIPE',
  }),
};

/** `fetch` times each request for the performance timeline, which is not kept. Its readings would only add steps. */
export const IDLE_PERFORMANCE = { now: (): number => 0, markResourceTiming: (): void => {} };

const bindings = new Map<string, Exports>();
const modules = new Map<string, unknown>();

export function bindingOf(name: string): Exports {
  const real = internals().binding(name);
  if (!Object.hasOwn(BINDINGS, name)) return real;
  if (!bindings.has(name)) {
    const members = Object.getOwnPropertyNames(real).map((key) => [key, real[key]]);
    bindings.set(name, { ...Object.fromEntries(members), ...BINDINGS[name](real) });
  }
  return bindings.get(name) as Exports;
}

/** A module that is not evaluated afresh. */
export function surroundingModule(id: string): unknown {
  if (!modules.has(id)) modules.set(id, Object.hasOwn(MODULES, id) ? MODULES[id]() : internals().module(id));
  return modules.get(id);
}

/** The modules' own notes of what they have warned of are reset for each run. One is loaded only once, though. */
function libraryWarning(message: string, type?: string, code?: string): void {
  if (isEvaluating()) return;
  if (type !== 'DeprecationWarning') realProcess.emitWarning(message, type, code);
  else if (!virtualProcess().noDeprecation) emitWarning(message, type, code);
}

/** The network is Linux's, and no variable tunes it. */
export const libraryProcess = once((): object => {
  const { nextTick, version, versions, features, arch } = realProcess;
  return {
    nextTick,
    emitWarning: libraryWarning,
    version,
    versions,
    features,
    arch,
    platform: 'linux',
    env: {},
    argv: [host.program.file],
  };
});
