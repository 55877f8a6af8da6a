import { nextId, submitUnreferenced, takeOnly } from '../../../guest/core/loop.ts';
import { pidOf } from '../../../protocol/names.ts';
import { errno } from '../../net/guest/internals.ts';
import { numberOf, PROCESS } from '../calls.ts';
import { BlockingPipe } from './blocking-pipe.ts';
import { exitHandlers, type NodeSpawnOptions, wishOf } from './handle.ts';
import { reap } from './reaping.ts';
import { sendSignal } from './signals.ts';
import { spawn } from './spawn.ts';

type SyncOptions = NodeSpawnOptions & {
  readonly timeout?: number;
  readonly maxBuffer?: number;
  readonly killSignal?: number;
};

interface SyncResult {
  error?: number;
  status: number | null;
  signal: string | null;
  output: (Buffer | null)[] | null;
  pid: number;
}

const bytesOf = (view: ArrayBufferView | undefined): Buffer =>
  view === undefined ? Buffer.alloc(0) : Buffer.from(view.buffer, view.byteOffset, view.byteLength);

/** Stands in for Node's native `spawnSync`. The thread takes only the child's events until that is over. */
export function spawnSync(options: SyncOptions): SyncResult {
  const { stdio, timeout, maxBuffer, killSignal } = options;
  const { thread, error, wires } = spawn(options, stdio.map(wishOf), bytesOf(stdio[0].input).toString('latin1'));
  const pipes = wires.map((wire) => wire && new BlockingPipe(wire));
  const open = new Set(pipes.filter((pipe) => pipe !== undefined));
  const close = (pipe: BlockingPipe): void => void (open.delete(pipe) && pipe.close());
  if (thread === undefined) {
    open.forEach(close);
    return { error: errno(error as string), status: null, signal: null, output: null, pid: 0 };
  }

  const pid = pidOf(thread);
  let failure: string | undefined;
  let end: Pick<SyncResult, 'status' | 'signal'> | undefined;
  let isOver = false;
  const giveUp = (code: string): void => {
    if (isOver || failure !== undefined) return;
    failure = code;
    if (end === undefined) sendSignal(pid, killSignal ?? numberOf('SIGTERM'));
    open.forEach(close);
  };
  exitHandlers().set(thread, (code, signal) => {
    reap(thread);
    end = signal === '' ? { status: code, signal: null } : { status: null, signal };
  });
  const alarm = nextId();
  if (timeout)
    submitUnreferenced('spawnSync timeout', () => giveUp('ETIMEDOUT'), { id: alarm, ms: Math.ceil(timeout) });

  const [stdin] = pipes;
  let inputError: string | undefined;
  if (stdio[0].input !== undefined) stdin?.write(bytesOf(stdio[0].input));
  for (;;) {
    inputError ??= stdin?.error;
    for (const pipe of open) if (pipe === stdin ? !pipe.isWriting : pipe.hasEnded) close(pipe);
    const size = pipes.flatMap((pipe) => pipe?.received ?? []).reduce((sum, { length }) => sum + length, 0);
    if (maxBuffer && size > maxBuffer) giveUp('ENOBUFS');
    if (end !== undefined && open.size === 0) break;
    takeOnly([`resource ${PROCESS} ${thread}`, `done ${alarm}`, ...[...open].map(({ source }) => source)]);
  }
  isOver = true;
  const output = pipes.map((pipe, fd) => (pipe && stdio[fd].writable ? Buffer.concat(pipe.received) : null));
  const code = failure ?? inputError;
  return { ...(code !== undefined && { error: errno(code) }), ...end, output, pid };
}
