import type { Bytes } from '../../protocol/scalar.ts';

/** The name by which requests know the real services that `--connect` names. */
export const SERVICE = 'service';

/** One connection. `via` is the service's address, as `--connect` gave it. */
export interface OnService {
  readonly socket: string;
  readonly via: string;
}

/** Where a password stands in a write, and what it is. */
export type Credential = [at: number, text: Bytes];

/** Each takes effect in the background, in order within its connection, and its thread is not told when. */
export type ServiceCall =
  | ({ op: 'connect' } & OnService)
  /** `bytes` has stars in place of the `credentials`, which no package holds. */
  | ({ op: 'send'; bytes: Bytes; credentials?: Credential[] | undefined } & OnService)
  /** Sends FIN, and goes on reading. */
  | ({ op: 'end' } & OnService)
  | ({ op: 'close' } & OnService);

export interface ServiceResult {
  /** The beginning of what the service answered at once on this connection. Empty if it is blocked, or owes nothing. */
  readonly reply: Bytes;
  /** The length of all of that. */
  readonly length: number;
}

/** An event. Its lane is the socket's id. */
export type ServiceArrival = { readonly via: string } & (
  | { readonly type: 'connected' }
  /** It `isFormal` if it answers a write that touched no data, such as a login or a BEGIN. */
  | { readonly type: 'data'; readonly bytes: Bytes; readonly isFormal?: true | undefined }
  /** `EOF` or an error code. */
  | { readonly type: 'end'; readonly how: string }
);
