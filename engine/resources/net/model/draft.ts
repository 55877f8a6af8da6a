import type { StepContext } from '../../../protocol/resource.ts';
import { get, put } from '../../table.ts';
import { type Address, connectionOf } from '../calls.ts';
import type { Listener, Network, Socket } from './state.ts';

const keyOf = ({ host, port, unix }: Address): string => (unix ? (port === 0 ? host : `file ${port}`) : String(port));

function hasNews({ isQueued, opening, hasRoom, isFlowing, inbox, ending, hasReadEnding }: Socket): boolean {
  if (isQueued) return false;
  if (opening !== undefined || hasRoom) return true;
  return isFlowing && (inbox.length > 0 || (ending !== undefined && !hasReadEnding));
}

/**
 * The network while one step changes it. It notes what the step touches, under four kinds of name:
 *
 * - `net:port:` the listeners at an address, and who waits last at each;
 * - `net:link:` which ends of a connection are open, and their `sendError`;
 * - `net:inbox:` all else about one end;
 * - `net:partitions`, if there may be any.
 */
export class Draft {
  constructor(
    public state: Network,
    readonly step: StepContext,
  ) {}

  listenersAt(address: Address): readonly Listener[] {
    const key = keyOf(address);
    this.step.read(`net:port:${key}`);
    return get(this.state.listeners, key) ?? [];
  }

  setListeners(address: Address, listeners: readonly Listener[]): void {
    const key = keyOf(address);
    this.step.write(`net:port:${key}`);
    const table = put(this.state.listeners, key, listeners.length === 0 ? undefined : listeners);
    this.state = { listeners: table, sockets: this.state.sockets, partitions: this.state.partitions };
  }

  setLastWaiting(address: Address, listener: string, lastWaiting: string | undefined): void {
    const listeners = this.listenersAt(address).map((each) => (each.id === listener ? { ...each, lastWaiting } : each));
    this.setListeners(address, listeners);
  }

  /** Undefined once it is closed. Whoever looks at more than `sendError` and what never changes must also `update` it. */
  socket(id: string): Socket | undefined {
    this.step.read(`net:link:${connectionOf(id)}`);
    return get(this.state.sockets, id);
  }

  /** Stores a socket, and tells its owner if it has news. */
  update(id: string, socket: Socket): void {
    this.step.write(`net:inbox:${id}`);
    const signals = !socket.isSignalled && hasNews(socket);
    if (signals) this.step.signal(socket.owner, id, socket.opening, socket.earliest);
    this.#put(id, signals ? { ...socket, isSignalled: true } : socket);
  }

  /** Only the socket's owner looks at this, so it touches no name unless that may be another thread. */
  noteShutdown(id: string): void {
    const socket = get(this.state.sockets, id) as Socket;
    if (socket.sharers !== undefined) this.step.write(`net:inbox:${id}`);
    this.#put(id, { ...socket, hasShutDown: true });
  }

  failSends(id: string, sendError: string): void {
    this.step.write(`net:link:${connectionOf(id)}`);
    this.#put(id, { ...(get(this.state.sockets, id) as Socket), sendError });
  }

  remove(id: string, { isSignalled }: Socket): void {
    this.step.write(`net:link:${connectionOf(id)}`);
    this.step.write(`net:inbox:${id}`);
    if (isSignalled) this.step.withdraw(id);
    this.#put(id, undefined);
  }

  #put(id: string, socket: Socket | undefined): void {
    const { listeners, sockets, partitions } = this.state;
    this.state = { listeners, sockets: put(sockets, id, socket), partitions };
  }
}
