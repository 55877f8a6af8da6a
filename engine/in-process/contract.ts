import type { Answer, Request } from '../protocol/request.ts';
import type { Command, Report } from '../wire/messages.ts';

// A job lodges in a host, so that it can run the program's code with a call in place of a hand-off. It has a realm of
// its own there, out of the program's reach, with nothing of Node in it. This is all that the two know of each other.

/** What a host is started with. One that has `signals` begins by lodging a job. */
export interface HostData {
  readonly mailbox: SharedArrayBuffer;
  readonly signals?: SharedArrayBuffer | undefined;
}

/** Is given each request that lies beyond the tape. Returns its answer, or undefined to stop the thread there. */
export type Taker = (request: Request) => Answer | undefined;

/** Why a thread stopped, if not because its taker said so. */
export type Halt = Extract<Report, { type: 'diverged' | 'turns' | 'spoilt' }>;

/**
 * Runs one thread at a time, on the caller's stack. So a thread can be parked only between two tasks, at a `next`
 * request; stopped anywhere else, its run is over.
 */
export interface OwnGuest {
  run(command: Extract<Command, { type: 'run' }>, take: Taker): Halt | undefined;
  resume(answer: Answer): Halt | undefined;
}

export interface Lodging {
  readonly guest: OwnGuest;
  readonly mailbox: SharedArrayBuffer;
  readonly signals: SharedArrayBuffer;
  /** Wakes the event loop of the thread that started this host. */
  knock(): void;
  /** The memory that that thread has just posted. */
  takePosted(): SharedArrayBuffer;
}

/** What the job's bundle exports. It returns when the job is over, and the host is then like any other. */
export type Lodge = (lodging: Lodging) => void;
