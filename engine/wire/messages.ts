import type { BufferId, ThreadName } from '../protocol/names.ts';
import type { Answer, Request } from '../protocol/request.ts';
import type { Services } from '../protocol/services.ts';
import type { Studied, Study } from './study.ts';

/** A thread that needs no answers is stopped after this many requests, in case it never would be. */
export const MAX_BATCH = 8192;

export const PAGE_BYTES = 1024;

/** A host's `workerData`. */
export interface HostData {
  readonly mailbox: SharedArrayBuffer;
  /** Whether it begins by running a job of a search. */
  readonly runsJob: boolean;
}

/** Answers to feed a thread, each with the fingerprint of the request that it must be making. */
export interface Feed {
  readonly answers: readonly Answer[];
  readonly fingerprints: readonly number[];
}

/** Asks how many times, up to `turns`, the thread goes round a loop on these answers. The run is given up afterwards. */
export interface Probe extends Feed {
  readonly turns: number;
  /** Whether a loop that is still counting at the end is taken to leave. */
  readonly watched: boolean;
}

export type Command =
  /** Gives up any run, and runs this thread through its tape. */
  | { type: 'run'; thread: ThreadName; launch: string; tape: Feed; probe?: Probe }
  /** With `ahead`, the host may speculate on the answers to that many more requests. */
  | { type: 'answer'; answer: Answer; ahead: number }
  | { type: 'probe'; probe: Probe }
  /** A host that has been sent this is good for nothing else. */
  | ({ type: 'study' } & Study)
  | { type: 'result'; value: unknown };

export type Report =
  /** The thread's next requests. It is parked at the last, unless that ends it. `speculated` answers the first few. */
  | { type: 'requests'; requests: Request[]; speculated: readonly Answer[] }
  /** Asks for PAGE_BYTES of shared memory as they are now, to speculate from. */
  | { type: 'page'; buffer: BufferId; offset: number }
  /** `counts` says that the loop was still going, with a counter on its way to an end. */
  | { type: 'turns'; turns: number; counts: boolean }
  /** A rerun made another request at this place in the tape. */
  | { type: 'diverged'; index: number; request: Request }
  /** The last run left something behind that cannot be undone, so the `run` was not begun. */
  | { type: 'tainted' }
  | ({ type: 'studied' } & Studied)
  /** A study needs shared memory as it is before this request. The `result` is its Bytes. */
  | { type: 'memory'; request: number; buffer: BufferId; offset: number; length: number }
  | { type: 'crashed'; message: string }
  | { type: 'service'; name: keyof Services; argument: unknown };

/** Whether a thread's run is over once it has made this request. */
export function isFinal({ kind }: Request): boolean {
  switch (kind) {
    case 'exit':
    case 'stuck':
    case 'refuse':
      return true;
    case 'share':
    case 'load':
    case 'store':
    case 'update':
    case 'compareExchange':
    case 'loadBytes':
    case 'storeBytes':
    case 'wait':
    case 'waitAsync':
    case 'notify':
    case 'channel':
    case 'subscribe':
    case 'listen':
    case 'post':
    case 'receive':
    case 'close':
    case 'start':
    case 'spawn':
    case 'terminate':
    case 'next':
    case 'setTimer':
    case 'clearTimer':
    case 'clock':
    case 'glance':
    case 'seed':
    case 'work':
    case 'choose':
    case 'call':
    case 'submit':
    case 'output':
    case 'hint':
      return false;
  }
}
