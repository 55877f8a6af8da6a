import { nameOfAddress, serviceAt } from '../../service/guest/routes.ts';
import { ServiceWire } from '../../service/guest/wire.ts';
import { type Address, isV6 } from '../calls.ts';
import { canonical, freePort, isAny, isLocal, loopbackFor, refuseOutside, shown } from './addresses.ts';
import type { Req } from './handle.ts';
import { errno } from './internals.ts';
import { type Sharing, SocketHandle } from './socket.ts';
import { connectLoopback, listeningHere } from './wire.ts';

const IPV6_ONLY = 1;

export interface TcpDescription extends Sharing {
  readonly local: Address | undefined;
  readonly remote: Address | undefined;
  readonly isV6: boolean;
  readonly v6Only: boolean;
}

/** Stands in for Node's native handle of that name. */
export class TCP extends SocketHandle {
  readonly #isServer: boolean;
  #local: Address | undefined;
  #remote: Address | undefined;
  #isV6 = false;
  #v6Only = false;
  /** Whether the program left the choice of its port to the system. */
  #hasAnyPort = false;
  #typeOfService = 0;

  constructor(isServer = 0) {
    super(isServer ? 'TCPSERVERWRAP' : 'TCPWRAP');
    this.#isServer = isServer !== 0;
  }

  bind(host: string, port: number): number {
    return this.#bind(host, port, false);
  }

  bind6(host: string, port: number, flags = 0): number {
    this.#v6Only = (flags & IPV6_ONLY) !== 0;
    return this.#bind(host, port, true);
  }

  /** As in libuv, a server learns only at `listen` that its port is taken. */
  #bind(given: string, port: number, inV6: boolean): number {
    const host = canonical(given);
    if (host === undefined || isV6(given) !== inV6) return errno('EINVAL');
    if (!isLocal(host)) return errno('EADDRNOTAVAIL');
    const isTaken = (at: Address): boolean =>
      at.port === port && !at.unix && (at.host === host || isAny(at.host) || isAny(host));
    if (!this.#isServer && listeningHere().some(isTaken)) return errno('EADDRINUSE');
    this.#isV6 = inV6;
    this.#hasAnyPort = !port;
    this.#local = { host, port: port || freePort() };
    return 0;
  }

  describe(): TcpDescription {
    return { ...this.sharing(), local: this.#local, remote: this.#remote, isV6: this.#isV6, v6Only: this.#v6Only };
  }

  static rebuild(description: TcpDescription): TCP {
    const handle = new TCP(description.on === undefined ? 1 : 0);
    ({ local: handle.#local, remote: handle.#remote, isV6: handle.#isV6, v6Only: handle.#v6Only } = description);
    handle.share(description);
    return handle;
  }

  listen(): number {
    if (this.#local === undefined) this.bind('0.0.0.0', 0);
    for (let at = this.#local as Address; ; at = { host: at.host, port: freePort() }) {
      this.#local = at;
      const status = this.listenAt(at, this.#v6Only);
      if (status === 0 || !this.#hasAnyPort) return status;
    }
  }

  protected accepted(local: Address, remote: Address): TCP {
    const client = new TCP();
    client.#local = local;
    client.#remote = remote;
    client.#isV6 = this.#isV6;
    return client;
  }

  connect(req: Req, host: string, port: number): number {
    return this.#connect(req, host, port, false);
  }

  connect6(req: Req, host: string, port: number): number {
    return this.#connect(req, host, port, true);
  }

  #connect(req: Req, given: string, port: number, inV6: boolean): number {
    const host = canonical(given);
    if (host === undefined || (this.#local !== undefined && this.#isV6 !== inV6)) return errno('EINVAL');
    return this.connectThrough('TCPCONNECTWRAP', req, (events) => {
      const service = serviceAt(host, port);
      if (service === undefined && !isLocal(host)) refuseOutside('connects to', nameOfAddress(host), port);
      const bound = this.#local;
      const from = bound === undefined || isAny(bound.host) ? loopbackFor(host) : bound.host;
      this.#isV6 = inV6;
      this.#local = { host: from, port: bound?.port ?? freePort() };
      this.#remote = { host: isAny(host) ? loopbackFor(host) : host, port };
      return service === undefined
        ? connectLoopback(this.#local, this.#remote, events)
        : new ServiceWire(service, events);
    });
  }

  #describe(out: object, { host, port }: Address): number {
    Object.assign(out, { address: shown(host, this.#isV6), family: this.#isV6 ? 'IPv6' : 'IPv4', port });
    return 0;
  }

  getsockname(out: object): number {
    return this.#local === undefined || this.isClosed ? errno('EBADF') : this.#describe(out, this.#local);
  }

  getpeername(out: object): number {
    return this.#remote === undefined || !this.isConnected ? errno('ENOTCONN') : this.#describe(out, this.#remote);
  }

  reset(callback: () => void): number {
    return this.closeWithReset(callback);
  }

  setNoDelay(): number {
    return 0;
  }

  setKeepAlive(): number {
    return 0;
  }

  setTypeOfService(value: number): number {
    this.#typeOfService = value;
    return 0;
  }

  getTypeOfService(): number {
    return this.#typeOfService;
  }
}
