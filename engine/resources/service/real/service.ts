import { connect, isIP, type Socket } from 'node:net';
import * as tls from 'node:tls';
import { HeddleError } from '../../../protocol/error.ts';
import { isThisMachine, parseAddress, type ServiceAddress } from '../../../protocol/gateway.ts';
import { PATIENCE_MS } from './dialect.ts';

/** For a connection, a TLS handshake and the first reply ever. */
const FIRST_PATIENCE_MS = 5000;

/** Something that a protocol keeps for a service from run to run. */
type Companion = object & { endRun?(): void; close?(): void };

/** Settles with the socket once it has had `event`, or with why it has not. */
function once<Made extends Socket>(socket: Made, event: string): Promise<Made | string> {
  return new Promise((resolve) => {
    const settle = (result: Made | string): void => {
      clearTimeout(timer);
      if (result !== socket) socket.destroy();
      resolve(result);
    };
    const timer = setTimeout(settle, FIRST_PATIENCE_MS, `no answer in ${FIRST_PATIENCE_MS / 1000} s`);
    const onError = (error: NodeJS.ErrnoException): void => {
      if (isWaiting) settle(error.code ?? error.message);
    };
    let isWaiting = true;
    socket.on('error', onError).once(event, () => {
      isWaiting = false;
      settle(socket);
    });
  });
}

/** One address that the user has allowed. Every real socket is opened here. */
export class Service {
  hasAnswered = false;
  /** Undefined until a first connection has shown it. */
  speaksFirst: boolean | undefined;
  readonly #address: ServiceAddress;
  readonly #companions = new Map<unknown, Companion>();

  constructor(readonly via: string) {
    this.#address = parseAddress(via);
  }

  /** The service's one instance of a class. */
  companion<Kept extends object>(Kind: new (service: Service) => Kept): Kept {
    if (!this.#companions.has(Kind)) this.#companions.set(Kind, new Kind(this));
    return this.#companions.get(Kind) as Kept;
  }

  async dial(): Promise<Socket> {
    const options = { ...this.#address, noDelay: true, allowHalfOpen: true, autoSelectFamily: true };
    const socket = await once(connect(options), 'connect');
    if (typeof socket !== 'string') return socket;
    throw this.fault(this.hasAnswered ? `has gone away (${socket})` : `cannot be reached (${socket}). Is it running?`);
  }

  /** The program's own settings do not reach here, so only a service on this machine is taken on trust. */
  async secure(plain: Socket, servername?: string, protocols: readonly string[] = []): Promise<tls.TLSSocket> {
    const { host } = this.#address;
    const socket = await once(
      tls.connect({
        ...{ socket: plain, host, servername: servername ?? (isIP(host) ? undefined : host) },
        ...{
          rejectUnauthorized: !isThisMachine(host),
          ALPNProtocols: protocols.length > 0 ? [...protocols] : undefined,
        },
      }),
      'secureConnect',
    );
    if (typeof socket !== 'string') return socket;
    const advice = /CERT|SIGNATURE/.test(socket) ? '. NODE_EXTRA_CA_CERTS can name its authority' : '';
    throw this.fault(`failed the TLS handshake (${socket})${advice}`);
  }

  fault(what: string): HeddleError {
    return new HeddleError('unreachable', `The service at ${this.via} ${what}`);
  }

  /** For a reply that nothing can be holding up. */
  checkSilence(quietMs: number): undefined {
    const patience = this.hasAnswered ? PATIENCE_MS : FIRST_PATIENCE_MS;
    if (quietMs > patience) throw this.fault(`has not answered for ${patience / 1000} s`);
  }

  endRun(): void {
    for (const companion of this.#companions.values()) companion.endRun?.();
  }

  close(): void {
    for (const companion of this.#companions.values()) companion.close?.();
  }
}
