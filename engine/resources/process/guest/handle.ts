import { perRun } from '../../../guest/core/per-run.ts';
import { pidOf, type ThreadName } from '../../../protocol/names.ts';
import { type Completion, Handle } from '../../net/guest/handle.ts';
import { errno, internals } from '../../net/guest/internals.ts';
import type { SocketHandle } from '../../net/guest/socket.ts';
import { reap } from './reaping.ts';
import { sendSignal } from './signals.ts';
import { type SpawnOptions, type StdioWish, spawn } from './spawn.ts';

/** One of a child's descriptors, as Node's JavaScript describes it. */
export interface NodeStdio {
  readonly type: string;
  readonly fd?: number;
  readonly ipc?: boolean;
  readonly handle?: SocketHandle;
  readonly input?: ArrayBufferView;
  readonly writable?: boolean;
}

export type NodeSpawnOptions = SpawnOptions & { readonly stdio: readonly NodeStdio[] };

/** What to do when a child ends, by its main thread. `signal` is empty if it exited by itself. */
export const exitHandlers = perRun(() => new Map<ThreadName, (code: number, signal: string) => void>());

export function wishOf({ type, fd, ipc, handle }: NodeStdio): StdioWish {
  if (type === 'pipe' || type === 'overlapped') return { type: 'pipe', isChannel: ipc === true };
  if (type === 'wrap') return { type: 'wire', wire: (handle as SocketHandle).sharedWire() };
  return fd === undefined ? { type: 'ignore' } : { type: 'descriptor', fd };
}

/** Newer versions of Node pass the options one by one. */
function optionsOf(given: readonly unknown[]): NodeSpawnOptions {
  if (typeof given[0] !== 'string') return given[0] as NodeSpawnOptions;
  const [file, args, cwd, envPairs, stdio, flags, uid, gid] = given;
  const { kProcessFlagDetached } = internals().binding('process_wrap').constants as Record<string, number>;
  const detached = ((flags as number) & kProcessFlagDetached) !== 0;
  return { file, args, cwd, envPairs, stdio, detached, uid, gid } as NodeSpawnOptions;
}

/** Stands in for Node's native handle of that name. */
export class Process extends Handle {
  declare onexit: (code: number, signal: string) => void;
  pid: number | undefined;

  protected readonly isBusy = false;

  constructor() {
    super('PROCESSWRAP');
  }

  protected get isActive(): boolean {
    return this.pid !== undefined;
  }

  protected release(): readonly Completion[] {
    return [];
  }

  spawn(...given: unknown[]): number {
    const options = optionsOf(given);
    const { thread, error, wires } = spawn(options, options.stdio.map(wishOf));
    wires.forEach((wire, fd) => void (wire && options.stdio[fd].handle?.adopt(wire)));
    if (thread === undefined) return errno(error as string);
    this.pid = pidOf(thread);
    this.updateLiveness();
    exitHandlers().set(thread, (code, signal) => {
      reap(thread, wires);
      this.enter(() => this.onexit(signal === '' ? code : 0, signal));
    });
    return 0;
  }

  kill(signal: number): number {
    const error = this.pid === undefined ? 'ESRCH' : sendSignal(this.pid, signal);
    return error === undefined ? 0 : errno(error);
  }
}
