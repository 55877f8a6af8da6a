import { isBuiltin } from 'node:module';
import type { Factories } from '../core/resource.ts';
import { realModule } from '../loader/real-modules.ts';
import { asyncHooksModule } from './async-hooks.ts';
import { channelsModule } from './channels.ts';
import { cryptoModule } from './crypto.ts';
import { outsideModules } from './outside.ts';
import { type Exports, refused } from './overlay.ts';
import { pathModule, urlModule } from './paths.ts';
import { virtualProcess } from './process/process.ts';
import { bufferModule, streamModule } from './settings.ts';
import { navigatorGlobal, osModule, ttyModule, v8Module } from './system.ts';
import { workerThreadsModule } from './threads/index.ts';
import { perfHooksModule } from './time/performance.ts';
import { timersModule } from './time/timers-api.ts';
import { timersPromises } from './time/timers-promises.ts';
import { readlineModule, readlinePromisesModule } from './timed.ts';
import { utilModule } from './util.ts';
import { modelBlobs, webAssembly } from './web.ts';
import { webCrypto } from './webcrypto.ts';
import { modelZlib, zlibModule } from './zlib.ts';

function webStreams(): Exports {
  modelZlib();
  return realModule('stream/web');
}

function only(factories: Factories, exists: (name: string) => boolean): Factories {
  return Object.fromEntries(Object.entries(factories).filter(([name]) => exists(name)));
}

// Blobs can be reached without importing anything.
modelBlobs();

/** The built-in modules that are not pure, by name without `node:`. Each factory is called at most once a run. */
export const nodeModules: Factories = only(
  {
    ...outsideModules,
    async_hooks: asyncHooksModule,
    buffer: bufferModule,
    crypto: cryptoModule,
    diagnostics_channel: channelsModule,
    os: osModule,
    path: pathModule,
    perf_hooks: perfHooksModule,
    process: virtualProcess,
    readline: readlineModule,
    'readline/promises': readlinePromisesModule,
    stream: streamModule,
    'stream/web': webStreams,
    sys: utilModule,
    timers: timersModule,
    'timers/promises': timersPromises,
    tty: ttyModule,
    url: urlModule,
    util: utilModule,
    v8: v8Module,
    worker_threads: workerThreadsModule,
    zlib: zlibModule,
  },
  (name) => isBuiltin(`node:${name}`),
);

const webStorage = (name: string) => () =>
  Object.fromEntries(['getItem', 'setItem', 'removeItem', 'clear', 'key'].map((key) => [key, refused(name)]));

/** The globals that are not pure, among those that this version of Node has. */
export const nodeGlobals: Factories = only(
  {
    crypto: webCrypto,
    CompressionStream: () => webStreams().CompressionStream,
    DecompressionStream: () => webStreams().DecompressionStream,
    File: () => bufferModule().File,
    localStorage: webStorage('localStorage'),
    navigator: navigatorGlobal,
    sessionStorage: webStorage('sessionStorage'),
    WebAssembly: webAssembly,
  },
  (name) => name in globalThis,
);
