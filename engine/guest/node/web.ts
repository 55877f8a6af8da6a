import buffer, { Blob } from 'node:buffer';
import { types } from 'node:util';
import { invalidType } from '../core/errors.ts';
import { refuse } from '../core/link.ts';
import { perRun } from '../core/per-run.ts';
import { watchBuiltin, watchModule } from '../core/pristine.ts';
import { compileModule } from '../messaging/host-objects.ts';
import { backgroundPromise, type Constructor, type Exports, type Fn, once, refusals, subclass } from './overlay.ts';
import { randomUUID } from './randomness.ts';
import { vetNamespace } from './unknown.ts';

// Web APIs whose own versions wait for the real event loop.

const native = (globalThis as unknown as Exports).WebAssembly as Record<string, Constructor>;

export { native as nativeWebAssembly };

function refuseShared(): never {
  return refuse('Shared WebAssembly memory');
}

/** An instance can only share memory that it imports, which was refused when it was made, or that it exports. */
function instantiate(...args: unknown[]): Exports {
  const instance = new native.Instance(...args);
  const memories = Object.values(instance.exports as Exports).filter((item) => item instanceof native.Memory);
  if (memories.some((memory) => types.isSharedArrayBuffer(memory.buffer))) refuseShared();
  return instance;
}

export const webAssembly = once((): object => {
  const Instance = new Proxy(native.Instance, { construct: (_, args) => instantiate(...args) });
  const members: Exports = {
    ...refusals('WebAssembly', 'compileStreaming instantiateStreaming'),
    Instance,
    Module: new Proxy(native.Module, { construct: (_, [bytes]) => compileModule(bytes) }),
    Memory: subclass(native.Memory, {}, (options) => (options as { shared?: boolean })?.shared && refuseShared()),
    compile: (bytes: unknown) => backgroundPromise('WebAssembly.compile', () => compileModule(bytes)),
    async instantiate(source: unknown, imports: unknown) {
      if (source instanceof native.Module) return instantiate(source, imports);
      const module = await (members.compile as Fn)(source);
      return { module, instance: instantiate(module, imports) };
    },
  };
  vetNamespace('WebAssembly', native);
  const descriptors = Object.getOwnPropertyDescriptors(native);
  for (const [name, value] of Object.entries(members)) descriptors[name] = { ...descriptors[name], value } as never;
  const namespace = Object.create(Object.prototype, descriptors);
  watchModule(namespace);
  return namespace;
});

const FETCH_CLASSES = ['Headers', 'Request', 'Response', 'FormData', 'MessageEvent', 'CloseEvent', 'ErrorEvent'];

/**
 * The classes that come with `fetch`, for a run with no network. Node loads them when one is first read, and then starts compiling its HTTP
 * parser, which would be a request in that run and in no later one. Nothing needs the parser, so it never arrives.
 */
export const fetchClasses: Record<string, () => unknown> = Object.fromEntries(
  FETCH_CLASSES.map((name) => {
    const real = Object.getOwnPropertyDescriptor(globalThis, name);
    const load = (): unknown => {
      const ours = [name, 'WebAssembly'].map((key) => [key, Object.getOwnPropertyDescriptor(globalThis, key)]);
      const idle = { compile: () => new Promise(() => {}) };
      Object.defineProperty(globalThis, 'WebAssembly', { value: idle, configurable: true });
      try {
        const loaded: unknown = real?.get ? real.get.call(globalThis) : real?.value;
        watchBuiltin(loaded);
        return loaded;
      } finally {
        Object.defineProperties(globalThis, Object.fromEntries(ours));
      }
    };
    return [name, once(load)];
  }),
);

/** Node's own takes its default time from the real clock. */
function modelFile(): void {
  const File = new Proxy(buffer.File as unknown as Constructor, {
    construct(Target, args, newTarget) {
      const [bits, name, options] = args;
      const dated = [bits, name, { ...options, lastModified: options?.lastModified ?? Date.now() }];
      return Reflect.construct(Target, args.length < 2 ? args : dated, newTarget);
    },
  });
  Object.defineProperty(buffer, 'File', { value: File });
}

const objectUrls = perRun(() => new Map<string, Blob>());

function modelObjectUrls(): void {
  Object.defineProperty(buffer, 'resolveObjectURL', { value: (url: unknown) => objectUrls().get(String(url)) });
  URL.createObjectURL = (blob) => {
    if (!(blob instanceof Blob)) throw invalidType('obj', 'an instance of Blob', blob);
    const url = `blob:nodedata:${randomUUID()}`;
    objectUrls().set(url, blob);
    return url;
  };
  URL.revokeObjectURL = (url) => void objectUrls().delete(String(url));
}

/** Newer versions of Node pace a Blob's stream with real immediates. Every Blob here is in memory, so none is needed. */
function modelBlobStreams(): void {
  const { arrayBuffer } = Blob.prototype;
  Blob.prototype.stream = function stream(this: Blob): ReadableStream {
    return new ReadableStream({
      type: 'bytes',
      pull: async (controller) => {
        const bytes = new Uint8Array(await arrayBuffer.call(this));
        if (bytes.length > 0) controller.enqueue(bytes);
        controller.close();
        (controller.byobRequest as { respond(count: number): void } | null | undefined)?.respond(0);
      },
    });
  };
}

/** Changes Node's `buffer` module and `URL` for good, so it is called before they are watched. */
export function modelBlobs(): void {
  modelFile();
  modelObjectUrls();
  modelBlobStreams();
}
