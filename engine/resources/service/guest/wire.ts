import { ask, current } from '../../../guest/core/link.ts';
import { nextId } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { SERVICE, type ServiceArrival, type ServiceCall } from '../calls.ts';
import { CredentialFinder } from './credentials.ts';

/** The network's `WireEvents`. */
interface Socket {
  opened(): void;
  received(data: Buffer): void;
  ended(how: string): void;
}

const connections = perRun(() => ({ lastId: 0, wires: new Map<string, ServiceWire>() }));

function post(call: ServiceCall): void {
  ask({ kind: 'submit', id: nextId(), resource: SERVICE, call, label: `socket.${call.op}` });
}

/** A connection to a real service, as the network's `Wire`. There is always room to write. */
export class ServiceWire {
  readonly #socket = `${current.thread}:${++connections().lastId}`;
  readonly #credentials = new CredentialFinder();

  constructor(
    private readonly via: string,
    private readonly events: Socket,
  ) {
    connections().wires.set(this.#socket, this);
    post({ op: 'connect', socket: this.#socket, via });
  }

  send(data: Buffer): number {
    if (data.length === 0) return 0;
    let bytes = data.toString('latin1');
    const found = this.#credentials.find(bytes);
    for (const [at, { length }] of found) bytes = bytes.slice(0, at) + '*'.repeat(length) + bytes.slice(at + length);
    post({ op: 'send', socket: this.#socket, via: this.via, bytes, credentials: found.length > 0 ? found : undefined });
    return data.length;
  }

  end(): void {
    post({ op: 'end', socket: this.#socket, via: this.via });
  }

  close(): void {
    connections().wires.delete(this.#socket);
    post({ op: 'close', socket: this.#socket, via: this.via });
  }

  flow(): void {}

  take(arrival: ServiceArrival): void {
    if (arrival.type === 'connected') this.events.opened();
    else if (arrival.type === 'end') this.events.ended(arrival.how);
    else {
      this.#credentials.heard(arrival.bytes);
      this.events.received(Buffer.from(arrival.bytes, 'latin1'));
    }
  }
}

/** What was on its way when the program closed the socket is dropped. */
export function receive(socket: string, arrival: ServiceArrival): void {
  connections().wires.get(socket)?.take(arrival);
}
