import type { Answer, Request } from '../protocol/request.ts';
import type { Command, Report } from '../wire/messages.ts';

// A job runs inside a host, so that it can run the program's code *in-process*: by a call in place of a hand-off to
// another thread. The job (job/) has a realm of its own there, out of the program's reach and with nothing of Node in
// it, and the program has the host's realm (guest/). This file is all that the two realms know of each other.

/** Is given each request that lies beyond the tape. Returns its answer, or undefined to stop the thread there. */
export type RequestHandler = (request: Request) => Answer | undefined;

/** Why a thread stopped, if not because its handler said so. */
export type Halt = Extract<Report, { type: 'diverged' | 'turns' | 'tainted' }>;

/**
 * Runs one thread at a time, on the caller's stack. So a thread can be parked only between two tasks, at a `next`
 * request; stopped anywhere else, its run is over.
 */
export interface InProcessGuest {
  run(command: Extract<Command, { type: 'run' }>, handle: RequestHandler): Halt | undefined;
  resume(answer: Answer): Halt | undefined;
}

/** What the host's realm gives the job's. */
export interface JobEnvironment {
  readonly guest: InProcessGuest;
  readonly mailbox: SharedArrayBuffer;
  /** Wakes the event loop of the thread that started this host. */
  wakeParent(): void;
  /** The next memory that the parent has posted: first the job's Signals, then the mailbox of each host that it starts. */
  takePosted(): SharedArrayBuffer;
}

/** What the job's bundle exports. It returns when the job is over, and the host is then like any other. */
export type RunJob = (environment: JobEnvironment) => void;
