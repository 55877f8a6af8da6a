import type { ThreadName } from '../../protocol/names.ts';
import type { Bytes } from '../../protocol/scalar.ts';

/** The name by which requests know the network. */
export const NET = 'net';

/** An IP address and a port, or with `unix` the path of a socket and the inode of its file (0 if it has none). */
export interface Address {
  readonly host: string;
  readonly port: number;
  readonly unix?: boolean | undefined;
}

/**
 * Some of a stream. Between two ends in one thread, the guest hands the bytes over itself, and `bytes` holds only the
 * first of them, for people. So a long download costs the trees and the trace little.
 */
export interface Data {
  readonly bytes: Bytes;
  readonly length: number;
}

/** One end of a connection. `via` is for people: the server's address, as `textOf` gives it. */
export interface OnSocket {
  readonly socket: string;
  readonly via: string;
}

/** A handle that travels with data. The receiver makes its own from `description`, and becomes a holder of `socket`. */
export interface Enclosure {
  readonly description: string;
  readonly socket?: string | undefined;
}

/** One system call. The thread that makes a listener or a client's socket gives it its id. */
export type NetCall =
  /** Listeners of one `group` are one socket that several processes hold. */
  | { op: 'listen'; listener: string; at: Address; v6Only: boolean; group?: string | undefined }
  | { op: 'unlisten'; listener: string; at: Address }
  | ({ op: 'connect'; from: Address; to: Address } & OnSocket)
  /** Makes a connected pair of Unix sockets, as for a child's pipe. With no `thread` for it, the far end is closed. */
  | ({ op: 'pair'; thread: ThreadName | null; flows: [near: boolean, far: boolean] } & OnSocket)
  /** Makes another thread a holder of the socket. */
  | ({ op: 'share'; thread: ThreadName } & OnSocket)
  | ({ op: 'send'; enclosure?: Enclosure | undefined } & Data & OnSocket)
  /** Sends FIN, and goes on reading. */
  | ({ op: 'end' } & OnSocket)
  /** Sends RST if `reset` is set or data is unread, and otherwise FIN. */
  | ({ op: 'close'; reset: boolean } & OnSocket)
  /** Asks whether the caller has an event to take from the socket. */
  | ({ op: 'poll' } & OnSocket)
  /** Stops or starts the arrival of data. */
  | ({ op: 'flow'; on: boolean } & OnSocket);

export interface NetResult {
  readonly error?: string;
  /** Of a `send`: how many bytes there was room for. If not all, an arrival says when there is more. */
  readonly sent?: number;
  /** Of a `connect`: whether the caller's own thread listens there. */
  readonly isNear?: boolean;
  /** Of a `poll`. */
  readonly isReady?: boolean;
}

/** What follows the last byte of a stream. */
export type StreamEnd = 'EOF' | 'ECONNRESET';

export type Opening =
  | { readonly type: 'connected' }
  | { readonly type: 'refused' }
  | {
      readonly type: 'accepted';
      readonly listener: string;
      readonly from: Address;
      readonly to: Address;
    };

export type News =
  | Opening
  | ({ readonly type: 'data'; readonly enclosed?: string | undefined } & Data)
  | { readonly type: 'end'; readonly how: StreamEnd }
  /** A partition holds back whatever there is. */
  | { readonly type: 'held' }
  | { readonly type: 'nothing' };

/** What a thread finds when it takes a socket's event. The lane is the socket's id. */
export type Arrival = News & { readonly via: string; readonly hasRoom?: true | undefined };

const SERVER_MARK = "'";

export const isServerEnd = (socket: string): boolean => socket.endsWith(SERVER_MARK);

/** The id of the other end. */
export const peerOf = (socket: string): string => (isServerEnd(socket) ? socket.slice(0, -1) : socket + SERVER_MARK);

/** The id of the client's end, which stands for the whole connection. */
export const connectionOf = (socket: string): string => (isServerEnd(socket) ? socket.slice(0, -1) : socket);

export const isV6 = (host: string): boolean => host.includes(':');

/** Such as `port 3000` or `app.sock`. */
export function textOf({ host, port, unix }: Address): string {
  return unix ? (host.split(/[\\/\0]/).pop() as string) : `port ${port}`;
}
