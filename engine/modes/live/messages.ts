import type { MessagePort } from 'node:worker_threads';
import type { InputRange } from '../../protocol/input.ts';
import type { BufferId, ThreadName } from '../../protocol/names.ts';
import type { Answer, Request } from '../../protocol/request.ts';
import type { Services } from '../../protocol/services.ts';
import type { Stop } from '../modelled/meter.ts';
import type { RequestResult } from '../modelled/operation.ts';
import type { ModeSettings } from '../modelled/settings.ts';

/** What is the same for every host of a run. */
export interface RunSetup {
  readonly settings: ModeSettings;
  readonly control: SharedArrayBuffer;
  readonly guarded: boolean;
  /** The coordinator is sent every buffer, to hash it. */
  readonly keepsMemory: boolean;
}

/** A live host's `workerData`. */
export interface HostSetup extends RunSetup {
  readonly host: number;
  readonly pipes: Readonly<Record<'commands' | 'reports' | 'questions' | 'results', SharedArrayBuffer>>;
  /** Carries attachments, which JSON cannot. */
  readonly port: MessagePort;
}

/** The native memory of a buffer, and its part of the sharing table. */
export interface Storage {
  readonly id: BufferId;
  readonly bytes: SharedArrayBuffer;
  readonly table: SharedArrayBuffer | undefined;
}

/** The buffers that a message names. They travel with it, so each is freed when no thread or message holds it. */
export type Attachments = readonly Storage[];

/** `attached` says that Attachments have been put on the port. */
export type Command =
  | { type: 'run'; thread: ThreadName; number: number; launch: string; attached: boolean; grants: number }
  /** `resumed` says that the request blocked, and that the thread is now in a new quantum. */
  | { type: 'answer'; answer: Answer; waiting?: number; resumed?: boolean; attached?: boolean };

/** `locks` are the `sync` hints that still apply to the thread, if they have changed. */
export type Report =
  /** `blocked` is the quantum, should it end in this request. */
  | { type: 'request'; request: Request; attached: boolean; blocked?: Stop; locks?: readonly Request[] }
  | { type: 'stop'; stop: Stop; locks?: readonly Request[] }
  | { type: 'token' }
  | { type: 'input'; range: InputRange }
  | { type: 'guard'; request: Request }
  | { type: 'saw'; request: Request; result: RequestResult };

/** A host can ask these at any time, whoever has the token. */
export interface Question {
  readonly name: keyof Services | 'siteCount' | 'covers' | 'crashed' | 'overflowed';
  readonly argument: unknown;
}
