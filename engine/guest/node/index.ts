import { isBuiltin } from 'node:module';
import { channelsModule } from './channels.ts';
import { cryptoModule } from './crypto.ts';
import { networkModules } from './network.ts';
import { outsideModules } from './outside.ts';
import { real, refused } from './overlay.ts';
import { keepBufferSettings, keepEventSettings, keepInspectSettings, keepStreamSettings } from './settings.ts';
import { navigatorGlobal, osModule, ttyModule, v8Module } from './system.ts';
import { testModule } from './test/index.ts';
import { utilModule } from './util.ts';
import { modelBlobStreams, webAssembly } from './web.ts';
import { webCrypto } from './webcrypto.ts';
import { modelZlib, zlibModule } from './zlib.ts';

type Factories = Record<string, () => unknown>;

/** A factory that first makes the host ready for what it hands out. */
function after(prepare: () => void, create: () => unknown): () => unknown {
  return () => {
    prepare();
    return create();
  };
}

function only(factories: Factories, exists: (name: string) => boolean): Factories {
  return Object.fromEntries(Object.entries(factories).filter(([name]) => exists(name)));
}

// Emitters can be reached without importing anything, and so can Blobs.
keepEventSettings();
modelBlobStreams();

const util = after(keepInspectSettings, utilModule);

/** The built-in modules that are not pure, by name without `node:`. Each factory is called at most once a run. */
export const nodeModules: Factories = only(
  {
    ...networkModules,
    ...outsideModules,
    buffer: after(keepBufferSettings, () => real('buffer')),
    crypto: cryptoModule,
    diagnostics_channel: channelsModule,
    os: osModule,
    stream: after(keepStreamSettings, () => real('stream')),
    'stream/web': after(modelZlib, () => real('stream/web')),
    sys: util,
    test: testModule,
    tty: ttyModule,
    util,
    v8: v8Module,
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
    CompressionStream: after(modelZlib, () => real('stream/web').CompressionStream),
    DecompressionStream: after(modelZlib, () => real('stream/web').DecompressionStream),
    EventSource: () => refused('EventSource'),
    fetch: () => refused('fetch'),
    localStorage: webStorage('localStorage'),
    navigator: navigatorGlobal,
    sessionStorage: webStorage('sessionStorage'),
    WebAssembly: webAssembly,
    WebSocket: () => refused('WebSocket'),
  },
  (name) => name in globalThis,
);
