import type { ThreadName } from '../../../protocol/names.ts';
import type { Table } from '../../table.ts';
import type { Address, Data, Opening, StreamEnd } from '../calls.ts';

export interface Listener {
  readonly id: string;
  readonly owner: ThreadName;
  readonly at: Address;
  readonly v6Only: boolean;
  readonly group: string;
  /** The newest of the connections that wait to be accepted. */
  readonly lastWaiting?: string | undefined;
}

/** One end of a connection, until its owner closes it. */
export interface Socket {
  readonly owner: ThreadName;
  /** Its other holders, and those of them whose loops have an event for it. */
  readonly sharers?: readonly ThreadName[];
  readonly signalledSharers?: readonly ThreadName[];
  /** Those of them that are reading too, and take over when the owner stops. */
  readonly readers?: readonly ThreadName[];
  /** A holder is here once for each further descriptor that it has been sent. */
  readonly copies?: readonly ThreadName[];
  readonly via: string;
  readonly isUnix: boolean;
  /** For TCP between two threads: the one that connected, and the one that listened. */
  readonly between?: readonly [ThreadName, ThreadName] | undefined;
  /** What its owner has yet to be told before any data. */
  readonly opening: Opening | undefined;
  /** Connections are accepted in order: whether it is behind another, and which is behind it. */
  readonly isQueued?: boolean;
  readonly follower?: string;
  /** A partition has held it up, and so has let those behind it go ahead. */
  readonly hasLeftQueue?: boolean;
  /** What has been sent to it and not read. */
  readonly inbox: Data;
  /** The description of a handle that comes with the next data. Node sends one at a time. */
  readonly enclosed?: string | undefined;
  readonly ending: StreamEnd | undefined;
  readonly hasReadEnding: boolean;
  readonly isFlowing: boolean;
  /** The peer has found `inbox` full. */
  readonly isPeerWaiting: boolean;
  /** It has waited for room in the peer's inbox, and has yet to be told that there is some. */
  readonly hasRoom: boolean;
  /** Its owner's loop has an event for it. */
  readonly isSignalled: boolean;
  /** The first of its owner's poll phases in which it can have another. */
  readonly earliest?: number;
  readonly hasShutDown?: boolean;
  /** What its next `send` fails with. */
  readonly sendError: string | undefined;
}

export interface Partition {
  /** Two threads, or one that is cut off from all others. */
  readonly sides: readonly ThreadName[];
  readonly until: number;
}

export interface Network {
  /** By port, or by the file or name of a Unix socket. */
  readonly listeners: Table<readonly Listener[]>;
  readonly sockets: Table<Socket>;
  readonly partitions: readonly Partition[];
}
