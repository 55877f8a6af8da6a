import { compileFunction } from 'node:vm';
import { refuse } from '../../../guest/core/link.ts';
import { realProcess } from '../../../guest/core/task.ts';
import { once } from '../../../guest/node/overlay.ts';

// All that Heddle takes from Node's internals, which hosts can reach through `--expose-internals`. The other files of
// this folder implement what Node's JavaScript expects of its native handles.

export type Exports = Record<string | symbol, unknown>;

export interface NativeParser {
  [callback: number]: ((...args: unknown[]) => unknown) | null;
  initialize(type: number, resource: object, maxHeaderSize: number, leniency: number, list?: NativeList): void;
  execute(data: Buffer): unknown;
  getCurrentBuffer(): Buffer;
  close(): void;
}

export interface NativeList {
  all(): NativeParser[];
  idle(): NativeParser[];
  active(): NativeParser[];
}

type ParserCallback = 'kOnMessageBegin' | 'kOnHeadersComplete' | 'kOnBody' | 'kOnMessageComplete' | 'kOnExecute';

export interface Internals {
  readonly primordials: object;
  binding(name: string): Exports;
  /** One of Node's modules as the host has it, internal or not. */
  module(id: string): Exports;
  source(id: string): string | undefined;
  /** libuv's number for an error such as `EPIPE`. */
  errno(code: string): number;
  newAsyncId(): number;
  /** Sets what Node's `onread` callback looks at: a count of bytes, or an error. */
  noteRead(result: number): void;
  /** Sets what Node looks at after each write. */
  noteWrite(bytes: number, isPending: boolean): void;
  readonly HTTPParser: (new () => NativeParser) & Readonly<Record<ParserCallback, number>>;
  readonly ConnectionsList: new () => NativeList;
  /** By the parser's number. Newer versions of Node number `allMethods`. */
  readonly methods: readonly string[];
  readonly allMethods?: readonly string[];
  parseCertificate(der: Buffer): { toLegacy(): object };
}

const NEEDED_SOURCES = ['net', 'http', 'https', 'tls', 'dns', 'internal/stream_base_commons', 'internal/http'];

const NEEDED_MEMBERS: Readonly<Record<string, string>> = {
  stream_wrap: 'streamBaseState kReadBytesOrError kArrayBufferOffset kBytesWritten kLastWriteWasAsync',
  http_parser: 'HTTPParser ConnectionsList methods',
  tcp_wrap: 'TCP constants',
  pipe_wrap: 'Pipe constants',
  tls_wrap: 'wrap TLSWrap',
  cares_wrap: 'getaddrinfo ChannelWrap',
  crypto: 'parseX509 SecureContext',
  process_wrap: 'Process',
  spawn_sync: 'spawn',
  uv: 'UV_EOF',
};

const realModule = (id: string): Exports => require(id.startsWith('internal/') ? id : `node:${id}`);

/** Node warns whoever opens this door, and the program must not hear it. */
function openDoor(): { internalBinding: Internals['binding']; primordials: object } {
  const { emitWarning } = realProcess;
  realProcess.emitWarning = () => {};
  try {
    return realModule('internal/test/binding') as ReturnType<typeof openDoor>;
  } finally {
    realProcess.emitWarning = emitWarning;
  }
}

/** Nothing should lead to the native handles. If something in a later Node does, it still reaches no real address. */
function barNativeHandles(binding: Internals['binding']): void {
  const bar = (): never => refuse(`A real socket, which a part of Node ${realProcess.version} opens,`);
  for (const Native of [binding('tcp_wrap').TCP, binding('pipe_wrap').Pipe] as { prototype: object }[]) {
    for (const name of ['bind', 'bind6', 'connect', 'connect6', 'listen']) {
      if (name in Native.prototype) Reflect.set(Native.prototype, name, bar);
    }
  }
  binding('cares_wrap').getaddrinfo = bar;
  const barProcess = (): never => refuse(`A real process, which a part of Node ${realProcess.version} starts,`);
  Reflect.set((binding('process_wrap').Process as { prototype: object }).prototype, 'spawn', barProcess);
  binding('spawn_sync').spawn = barProcess;
}

function gather(): Internals {
  const { internalBinding: binding, primordials } = openDoor();
  const sources = binding('builtins').natives as Readonly<Record<string, string>>;
  for (const id of NEEDED_SOURCES) if (typeof sources[id] !== 'string') throw new Error(`it has no module ${id}`);
  for (const [name, members] of Object.entries(NEEDED_MEMBERS)) {
    const missing = members.split(' ').find((member) => binding(name)[member] === undefined);
    if (missing !== undefined) throw new Error(`it has no ${name}.${missing}`);
  }
  barNativeHandles(binding);
  const slots = binding('stream_wrap') as Record<string, number>;
  const state = binding('stream_wrap').streamBaseState as Int32Array;
  const errors = binding('uv');
  return {
    primordials,
    binding,
    module: realModule,
    source: (id) => sources[id],
    errno: (code) => errors[`UV_${code}`] as number,
    newAsyncId: realModule('internal/async_hooks').newAsyncId as () => number,
    noteRead(result) {
      state[slots.kReadBytesOrError] = result;
      state[slots.kArrayBufferOffset] = 0;
    },
    noteWrite(bytes, isPending) {
      state[slots.kBytesWritten] = bytes;
      state[slots.kLastWriteWasAsync] = Number(isPending);
      if (slots.kLastWriteErr !== undefined) state[slots.kLastWriteErr] = 0;
    },
    ...(binding('http_parser') as unknown as Pick<Internals, 'HTTPParser' | 'ConnectionsList' | 'methods'>),
    parseCertificate: binding('crypto').parseX509 as Internals['parseCertificate'],
  };
}

const gathered = once((): Internals | string => {
  try {
    return gather();
  } catch (error) {
    return (error as Error).message.split('\n')[0];
  }
});

/** Why the network cannot be modelled on this version of Node, if it cannot. */
export function obstacle(): string | undefined {
  const found = gathered();
  return typeof found === 'string' ? found : undefined;
}

/** Only for when there is no `obstacle`. */
export const internals = gathered as () => Internals;

export const errno = (code: string): number => internals().errno(code);

/** The source of one of Node's modules as a function of `names`. Its frames look like the original's. */
export function compileModule(id: string, source: string, names: readonly string[]): (...scope: unknown[]) => void {
  return compileFunction(source, [...names], { filename: `node:${id}` }) as (...scope: unknown[]) => void;
}

let evaluations = 0;

export const isEvaluating = (): boolean => evaluations > 0;

export function evaluate(id: string, source: string, scope: Readonly<Record<string, unknown>>): void {
  evaluations++;
  try {
    compileModule(id, source, Object.keys(scope))(...Object.values(scope));
  } finally {
    evaluations--;
  }
}
