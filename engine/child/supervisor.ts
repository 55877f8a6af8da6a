import { type ChildProcess, type ForkOptions, fork, type SpawnOptions } from 'node:child_process';
import type { Duplex, Readable, Writable } from 'node:stream';
import { builtFile } from '../hosts/install.ts';
import { withPreloadsHeld } from '../protocol/node-options.ts';
import { OUT_OF_MEMORY, PULSE_FD } from './messages.ts';

const STDERR_KEPT = 2000;

/** What V8 prints before it aborts. */
const HEAP_EXHAUSTED = /out of memory|allocation failed/i;

export interface SupervisorOptions {
  /** The built file that the child runs. It must call `startWatchdog`. */
  readonly entry: string;
  readonly env: NodeJS.ProcessEnv;
  /** The child ends itself if it uses more memory than this. May be infinite. */
  readonly megabytes: number;
  /** Called several times a second for as long as the child is not frozen, however busy it is. */
  readonly onPulse?: () => void;
}

/** How a child process ended. `stderr` is the last of what it printed there. */
export type Exit =
  | { readonly type: 'not-started'; readonly message: string }
  | { readonly type: 'out-of-heap' }
  | { readonly type: 'signal'; readonly signal: string; readonly stderr: string }
  | { readonly type: 'code'; readonly code: number | null; readonly stderr: string };

/**
 * Starts one child process that runs programs, and reports how it ends. The child does not outlive this process,
 * however that ends.
 *
 * What is said to the child is up to the caller, over either of two channels. The child can read a `pipe` while it
 * blocks, as it must to ask for a file in the middle of a step. Node's IPC, on `process`, needs the child's event loop,
 * but carries typed arrays as they are.
 */
export class Supervisor {
  readonly process: ChildProcess;
  /** Settles when the child has gone and all that it sent has been read. Never rejects. */
  readonly exited: Promise<Exit>;
  #isOverLimit = false;

  constructor({ entry, env, megabytes, onPulse }: SupervisorOptions) {
    const options: ForkOptions & Pick<SpawnOptions, 'windowsHide'> = {
      stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe', 'pipe', 'ipc'],
      serialization: 'advanced',
      execArgv: [],
      // Under Electron, this makes the application's own binary act as Node.
      env: { ...withPreloadsHeld(env), ELECTRON_RUN_AS_NODE: '1' },
      windowsHide: true,
    };
    const child = fork(builtFile(entry), [String(process.pid), String(megabytes)], options);
    this.process = child;
    // With no descriptors left there are no pipes, and the error comes later.
    const pipes: readonly (Readable | Writable | null | undefined)[] = child.stdio ?? [];
    // A broken pipe is reported as the end of the process.
    for (const pipe of pipes) pipe?.on('error', () => {});
    let stderr = '';
    let isOutOfHeap = false;
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      isOutOfHeap ||= HEAP_EXHAUSTED.test(stderr + text);
      stderr = (stderr + text).slice(-STDERR_KEPT);
    });
    pipes[PULSE_FD]?.on('data', (chunk: Buffer) => {
      if (chunk.includes(OUT_OF_MEMORY)) this.#isOverLimit = true;
      else onPulse?.();
    });
    this.exited = new Promise((resolve) => {
      child.on('error', ({ message }) => resolve({ type: 'not-started', message }));
      child.on('close', (code, signal) => {
        if (isOutOfHeap) resolve({ type: 'out-of-heap' });
        else resolve(signal ? { type: 'signal', signal, stderr } : { type: 'code', code, stderr });
      });
    });
  }

  /** Whether the child has said that it is ending itself for using more than `megabytes`. */
  get isOverLimit(): boolean {
    return this.#isOverLimit;
  }

  /** This end of one of the descriptors that messages.ts names. */
  pipe(fd: number): Duplex {
    return (this.process.stdio as readonly unknown[])[fd] as Duplex;
  }

  /** There is no gentler way: the child may be blocked in a program that does not end. */
  kill(): void {
    this.process.kill('SIGKILL');
  }
}
