import { current, refuse } from '../../../guest/core/link.ts';
import { callResource } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import {
  type Address,
  type Arrival,
  type Enclosure,
  NET,
  type NetCall,
  type NetResult,
  type OnSocket,
  peerOf,
  textOf,
} from '../calls.ts';

/** One end of a connection, as a socket's handle uses it. */
export interface Wire {
  /** Returns how many bytes there was room for, or an error code. After too few, the socket is told of `room`. */
  send(data: Buffer): number | string;
  end(): void;
  close(reset: boolean): void;
  /** While it is off, the socket need not be given anything. It holds on to what it is given all the same. */
  flow(on: boolean): void;
}

/** What a wire tells its socket, each from a task. */
export interface WireEvents {
  /** With no error code, it is connected. */
  opened(error?: string): void;
  received(data: Buffer): void;
  /** `EOF` or an error code. */
  ended(how: string): void;
  room(): void;
  /** A handle comes with the data that is about to be received. */
  enclosed?(description: string): void;
}

/** A wire whose socket other processes may hold too. */
export interface SharedWire extends Wire {
  events: WireEvents | undefined;
  readonly isFlowing: boolean;
  /** What the loop calls the source of its events. */
  readonly source: string;
  /** What goes with its next write. */
  enclosure: Enclosure | undefined;
  /** Names the socket for another process. */
  lend(): OnSocket;
  /** Whether an event of it can be taken without waiting. */
  isReady(): boolean;
}

/** Makes the socket for a connection that has come in. */
export type Acceptor = (wire: Wire, local: Address, remote: Address, attach: (events: WireEvents) => void) => void;

/** How much of a write within one thread is shown to the machine. */
const SHOWN_BYTES = 2048;

/** The most that one call offers. More would only be copied and turned down. */
const OFFERED_BYTES = 256 * 2 ** 10;

const network = perRun(() => ({
  lastId: 0,
  /** Whether the thread has to do with other processes, to which it may give any socket. */
  shares: false,
  descriptors: new Map<number, LoopbackWire>(),
  wires: new Map<string, LoopbackWire>(),
  acceptors: new Map<string, Acceptor>(),
  listening: new Set<Address>(),
  /** By socket: what its peer in this thread has sent, and it has not read. */
  inFlight: new Map<string, Buffer[]>(),
}));

const call = (netCall: NetCall): NetResult => callResource(NET, netCall) as NetResult;

/** An id for a socket or a listener. */
export const newId = (): string => `${current.thread}:${++network().lastId}`;

function takeFrom(chunks: Buffer[], length: number): Buffer {
  const data = Buffer.alloc(length);
  let whole = 0;
  for (let filled = 0; filled < length; ) {
    const copied = chunks[whole].copy(data, filled);
    filled += copied;
    if (copied === chunks[whole].length) whole++;
    else chunks[whole] = chunks[whole].subarray(copied);
  }
  chunks.splice(0, whole);
  return data;
}

/** An end of a connection between two sockets of the program. */
class LoopbackWire implements SharedWire {
  events: WireEvents | undefined;
  enclosure: Enclosure | undefined;
  isNear = false;
  isFlowing = true;
  /** How many handles of it the thread has been sent while it had one. */
  copies = 0;

  constructor(
    readonly socket: string,
    readonly via: string,
  ) {
    network().wires.set(socket, this);
  }

  get source(): string {
    return `resource ${NET} ${this.socket}`;
  }

  lend(): OnSocket {
    if (this.isNear) refuse('Giving a child a connection that its parent had made to itself before it had any child');
    return { socket: this.socket, via: this.via };
  }

  isReady(): boolean {
    const { socket, via } = this;
    return this.isFlowing && network().wires.has(socket) && call({ op: 'poll', socket, via }).isReady === true;
  }

  send(data: Buffer): number | string {
    const { socket, via, isNear } = this;
    if (!network().wires.has(socket)) return 'EBADF';
    let total = 0;
    while (total < data.length) {
      const length = Math.min(data.length - total, OFFERED_BYTES);
      const bytes = data.toString('latin1', total, total + (isNear ? Math.min(length, SHOWN_BYTES) : length));
      const { error, sent = 0 } = call({ op: 'send', socket, via, bytes, length, enclosure: this.enclosure });
      this.enclosure = undefined;
      if (error !== undefined) return error;
      if (isNear && sent > 0)
        network()
          .inFlight.get(peerOf(socket))
          ?.push(Buffer.copyBytesFrom(data, total, sent));
      total += sent;
      if (sent < length) break;
    }
    return total;
  }

  end(): void {
    call({ op: 'end', socket: this.socket, via: this.via });
  }

  close(reset: boolean): void {
    if (this.copies > 0) {
      this.copies--;
      call({ op: 'close', socket: this.socket, via: this.via, reset });
      if (this.isFlowing) this.flow(true);
      return;
    }
    // Two descriptors may be one socket, which the first to be closed lets go of.
    if (!network().wires.delete(this.socket)) return;
    network().inFlight.delete(this.socket);
    call({ op: 'close', socket: this.socket, via: this.via, reset });
  }

  flow(on: boolean): void {
    this.isFlowing = on;
    call({ op: 'flow', socket: this.socket, via: this.via, on });
  }
}

export function connectLoopback(from: Address, to: Address, events: WireEvents): Wire {
  const wire = new LoopbackWire(newId(), textOf(to));
  wire.events = events;
  wire.isNear =
    call({ op: 'connect', socket: wire.socket, via: wire.via, from, to }).isNear === true && !network().shares;
  if (wire.isNear) network().inFlight.set(wire.socket, []).set(peerOf(wire.socket), []);
  return wire;
}

export function shareSockets(): void {
  network().shares = true;
}

export const sharesSockets = (): boolean => network().shares;

export const isShareable = (wire: Wire | undefined): wire is SharedWire => wire instanceof LoopbackWire;

/** The wire for a socket that the thread has come to hold. */
export function adoptWire({ socket, via }: OnSocket, isFlowing: boolean): SharedWire {
  return network().wires.get(socket) ?? Object.assign(new LoopbackWire(socket, via), { isFlowing });
}

/** The same for one that has come over a channel, and that has to be closed in its own right. */
export function receiveWire(on: OnSocket): SharedWire {
  const known = network().wires.get(on.socket);
  if (known !== undefined) known.copies++;
  return adoptWire(on, false);
}

/** Says which socket one of a child process's descriptors is. */
export function describeDescriptor(fd: number, on: OnSocket & { readonly flows: boolean }): void {
  network().descriptors.set(fd, adoptWire(on, on.flows) as LoopbackWire);
}

export function wireOfDescriptor(fd: number): SharedWire {
  return network().descriptors.get(fd) ?? refuse('A socket on a descriptor');
}

/** `group` is the id of the listener that this one is a copy of. */
export interface ListenerName {
  readonly listener: string;
  readonly group?: string | undefined;
}

/** Returns how to stop, or an error code. */
export function listenLoopback(
  at: Address,
  v6Only: boolean,
  { listener, group }: ListenerName,
  accept: Acceptor,
): (() => void) | string {
  const { error } = call({ op: 'listen', listener, at, v6Only, group });
  if (error !== undefined) return error;
  network().acceptors.set(listener, accept);
  network().listening.add(at);
  return () => {
    network().acceptors.delete(listener);
    network().listening.delete(at);
    call({ op: 'unlisten', listener, at });
  };
}

/** The addresses at which this thread listens. */
export const listeningHere = (): Address[] => [...network().listening];

export function receive(socket: string, arrival: Arrival): void {
  const { wires, acceptors, inFlight } = network();
  if (arrival.type === 'accepted') {
    const wire = new LoopbackWire(socket, arrival.via);
    wire.isNear = inFlight.has(socket);
    acceptors.get(arrival.listener)?.(wire, arrival.to, arrival.from, (events) => {
      wire.events = events;
    });
    return;
  }
  const { events, isNear } = wires.get(socket) ?? {};
  if (arrival.hasRoom) events?.room();
  if (arrival.type === 'connected') events?.opened();
  else if (arrival.type === 'refused') events?.opened('ECONNREFUSED');
  else if (arrival.type === 'end') events?.ended(arrival.how);
  else if (arrival.type === 'data') {
    const { bytes, length, enclosed } = arrival;
    if (enclosed !== undefined) events?.enclosed?.(enclosed);
    events?.received(isNear ? takeFrom(inFlight.get(socket) as Buffer[], length) : Buffer.from(bytes, 'latin1'));
  }
}
