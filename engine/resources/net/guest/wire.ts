import { current } from '../../../guest/core/link.ts';
import { callResource } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { type Address, type Arrival, NET, type NetCall, type NetResult, peerOf, textOf } from '../calls.ts';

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
}

/** Makes the socket for a connection that has come in. */
export type Acceptor = (wire: Wire, local: Address, remote: Address, attach: (events: WireEvents) => void) => void;

/** How much of a write within one thread is shown to the machine. */
const SHOWN_BYTES = 2048;

/** The most that one call offers. More would only be copied and turned down. */
const OFFERED_BYTES = 256 * 2 ** 10;

const network = perRun(() => ({
  lastId: 0,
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
class LoopbackWire implements Wire {
  events: WireEvents | undefined;
  isNear = false;

  constructor(
    readonly socket: string,
    readonly via: string,
  ) {
    network().wires.set(socket, this);
  }

  send(data: Buffer): number | string {
    const { socket, via, isNear } = this;
    let total = 0;
    while (total < data.length) {
      const length = Math.min(data.length - total, OFFERED_BYTES);
      const bytes = data.toString('latin1', total, total + (isNear ? Math.min(length, SHOWN_BYTES) : length));
      const { error, sent = 0 } = call({ op: 'send', socket, via, bytes, length });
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
    network().wires.delete(this.socket);
    network().inFlight.delete(this.socket);
    call({ op: 'close', socket: this.socket, via: this.via, reset });
  }

  flow(on: boolean): void {
    call({ op: 'flow', socket: this.socket, via: this.via, on });
  }
}

export function connectLoopback(from: Address, to: Address, events: WireEvents): Wire {
  const wire = new LoopbackWire(newId(), textOf(to));
  wire.events = events;
  wire.isNear = call({ op: 'connect', socket: wire.socket, via: wire.via, from, to }).isNear === true;
  if (wire.isNear) network().inFlight.set(wire.socket, []).set(peerOf(wire.socket), []);
  return wire;
}

/** Returns how to stop, or an error code. */
export function listenLoopback(at: Address, v6Only: boolean, accept: Acceptor): (() => void) | string {
  const listener = newId();
  const { error } = call({ op: 'listen', listener, at, v6Only });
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
    wire.isNear = arrival.isNear;
    acceptors.get(arrival.listener)?.(wire, arrival.to, arrival.from, (events) => {
      wire.events = events;
    });
    return;
  }
  const { events, isNear } = wires.get(socket) as LoopbackWire;
  if (arrival.hasRoom) events?.room();
  if (arrival.type === 'connected') events?.opened();
  else if (arrival.type === 'refused') events?.opened('ECONNREFUSED');
  else if (arrival.type === 'end') events?.ended(arrival.how);
  else if (arrival.type === 'data') {
    const { bytes, length } = arrival;
    events?.received(isNear ? takeFrom(inFlight.get(socket) as Buffer[], length) : Buffer.from(bytes, 'latin1'));
  }
}
