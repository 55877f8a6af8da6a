import { type ChildProcess, fork } from 'node:child_process';
import { type BirpcReturn, createBirpc } from 'birpc';
import { builtFile } from '../../engine/hosts/install.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import type { LabCalls, LabEvents, LabFailure } from '../lab/calls.ts';
import { Stopped } from '../problem.ts';

const KEPT_STDERR = 4000;

/** The lab does not hold this run or build, because it was restarted or needed the room. */
export class Unloaded extends Error {
  constructor(readonly missing: NonNullable<LabFailure['unloaded']>) {
    super('A run is not loaded');
  }
}

interface Running {
  readonly child: ChildProcess;
  readonly rpc: BirpcReturn<LabCalls, LabEvents>;
  readonly exited: Promise<void>;
}

function deathOf(stderr: string, cause: string): HeddleError {
  if (/out of memory|allocation failed/i.test(stderr))
    return new HeddleError('limit', 'The program ran out of memory.');
  return new HeddleError(
    'internal',
    `The process that runs the program ended (${cause}). ${stderr.trim().slice(-300)}`.trim(),
  );
}

/**
 * The child process in which programs run. The driver is synchronous, so a program that does not end can be stopped
 * only by ending the process. The next call starts another.
 */
export class LabProcess {
  readonly #events: LabEvents;
  readonly #dying = new Set<Promise<void>>();
  #running: Running | undefined;
  #closed = false;

  constructor(events: LabEvents) {
    this.#events = events;
  }

  /** Starts the process ahead of need. */
  warm(): void {
    if (!this.#closed) this.#running ??= this.#start();
  }

  async call<Name extends keyof LabCalls>(
    name: Name,
    ...args: Parameters<LabCalls[Name]>
  ): Promise<Awaited<ReturnType<LabCalls[Name]>>> {
    this.warm();
    if (this.#running === undefined) throw new Stopped();
    try {
      return await this.#running.rpc.$call(name, ...(args as never));
    } catch (error) {
      if (error instanceof Error) throw error;
      const { code, message, location, unloaded } = error as LabFailure;
      throw unloaded
        ? new Unloaded(unloaded)
        : code === 'stopped'
          ? new Stopped()
          : new HeddleError(code, message, location);
    }
  }

  /** Ends the process at once. Whatever was asked of it rejects with Stopped. */
  kill(): void {
    const running = this.#running;
    this.#running = undefined;
    running?.rpc.$rejectPendingCalls(({ reject }) => reject(new Stopped()));
    running?.child.kill('SIGKILL');
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.kill();
    await Promise.all(this.#dying);
  }

  #start(): Running {
    const child = fork(builtFile('lab.js'), [String(process.pid)], {
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      execArgv: [],
      // Under Electron, this makes the application's own binary act as Node.
      env: process.versions.electron ? { ...process.env, ELECTRON_RUN_AS_NODE: '1' } : process.env,
    });
    let stderr = '';
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      stderr = stderr.length < KEPT_STDERR ? stderr + text : stderr;
    });
    const rpc = createBirpc<LabCalls, LabEvents>(this.#events, {
      // A send that fails means that the process has died, which is reported below.
      post: (message) => child.send(message, () => {}),
      on: (listener) => child.on('message', (message) => this.#running?.child === child && listener(message)),
      timeout: -1,
    });
    const exited = new Promise<void>((resolve) => {
      const ended = (cause: string): void => {
        if (this.#running?.child === child) this.#running = undefined;
        rpc.$rejectPendingCalls(({ reject }) => reject(deathOf(stderr, cause)));
        this.#dying.delete(exited);
        resolve();
      };
      child.on('close', (code, signal) => ended(signal ?? `exit code ${code}`));
      child.on('error', ({ message }) => ended(message));
    });
    this.#dying.add(exited);
    return { child, rpc, exited };
  }
}
