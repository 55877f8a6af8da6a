import { type BirpcReturn, createBirpc } from 'birpc';
import { type Exit, Supervisor } from '../../engine/child/supervisor.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import type { LabCalls, LabEvents, LabFailure } from '../lab/calls.ts';
import { Stopped } from '../problem.ts';

/** The lab does not hold this run or build, because it was restarted or needed the room. */
export class Unloaded extends Error {
  constructor(readonly missing: NonNullable<LabFailure['unloaded']>) {
    super('A run is not loaded');
  }
}

interface Running {
  readonly supervisor: Supervisor;
  readonly rpc: BirpcReturn<LabCalls, LabEvents>;
}

function errorOf(exit: Exit): HeddleError {
  const ended = (cause: string, stderr = ''): HeddleError =>
    new HeddleError(
      'internal',
      `The process that runs the program ended (${cause}). ${stderr.trim().slice(-300)}`.trim(),
    );
  switch (exit.type) {
    case 'out-of-heap':
      return new HeddleError('limit', 'The program ran out of memory.');
    case 'not-started':
      return ended(exit.message);
    case 'signal':
      return ended(exit.signal, exit.stderr);
    case 'code':
      return ended(`exit code ${exit.code}`, exit.stderr);
  }
}

/**
 * The child process in which programs run. The driver is synchronous, so a program that does not end can be stopped
 * only by ending the process. The next call starts another.
 */
export class LabProcess {
  readonly #events: LabEvents;
  /** One for each process that has not gone yet, killed ones included. */
  readonly #exits = new Set<Promise<void>>();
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
    running?.supervisor.kill();
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.kill();
    await Promise.all(this.#exits);
  }

  #start(): Running {
    const supervisor = new Supervisor({ entry: 'lab.js', env: process.env, megabytes: Number.POSITIVE_INFINITY });
    const isCurrent = (): boolean => this.#running?.supervisor === supervisor;
    const rpc = createBirpc<LabCalls, LabEvents>(this.#events, {
      // A send that fails means that the process has died, which is reported below.
      post: (message) => supervisor.process.send(message, () => {}),
      on: (listener) => supervisor.process.on('message', (message) => isCurrent() && listener(message)),
      timeout: -1,
    });
    const exited = supervisor.exited.then((exit) => {
      if (isCurrent()) this.#running = undefined;
      rpc.$rejectPendingCalls(({ reject }) => reject(errorOf(exit)));
      this.#exits.delete(exited);
    });
    this.#exits.add(exited);
    return { supervisor, rpc };
  }
}
