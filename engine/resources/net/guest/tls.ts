import { refuse } from '../../../guest/core/link.ts';
import type { Completion } from './handle.ts';
import { type Exports, errno, internals } from './internals.ts';
import { type Consumer, PENDING, StreamHandle } from './stream-handle.ts';
import { decodeHello, decodeProtocols, encodeHello, encodeProtocols, type Hello, tlsError } from './tls-hello.ts';

interface SecureContext {
  getCertificate(): Buffer | null;
}

const CIPHER = { name: 'TLS_AES_256_GCM_SHA384', standardName: 'TLS_AES_256_GCM_SHA384', version: 'TLSv1.3' };

const NOTHING: Buffer = Buffer.alloc(0);

/**
 * Stands in for Node's native TLS handle: a plain stream after a handshake in three flights, as in TLS 1.3. The two ends
 * exchange names, protocols and certificates, and trust each other. Node supplies `close`, the socket's methods and
 * the callbacks.
 */
class TLSWrap extends StreamHandle implements Consumer {
  declare onhandshakedone: () => void;
  declare onerror: (error: Error) => void;
  declare oncertcb: (hello: { servername: string }) => void;
  /** Gives the offset of its choice. */
  declare ALPNCallback: ((offered: Buffer) => number | undefined) | undefined;
  declare sni_context: SecureContext | undefined;

  protected readonly isActive = false;
  protected readonly isBusy = false;

  readonly #under: StreamHandle;
  readonly #context: SecureContext;
  readonly #isServer: boolean;
  #phase: 'greeting' | 'choosing' | 'finishing' | 'secure' | 'over' = 'greeting';
  #input = NOTHING;
  /** What the program asked for before the handshake was done. */
  #deferred: { readonly go: () => number; readonly done: Completion }[] = [];
  #asksForContext = false;
  #wantsCertificate = false;
  #servername: string | undefined;
  #protocols: readonly string[] = [];
  #offered: readonly string[] = [];
  #protocol: string | undefined;
  #peerCertificate: string | undefined;

  constructor(under: StreamHandle, context: SecureContext, isServer: boolean) {
    super('TLSWRAP');
    this.#under = under;
    this.#context = context;
    this.#isServer = isServer;
    under.consumer = this;
  }

  start(): void {
    this.#say({ servername: this.#servername, protocols: this.#protocols });
  }

  #say(hello: Hello): void {
    this.#under.transmit(encodeHello(hello), () => {});
  }

  #fail(reason: string, alert?: string): void {
    this.#phase = 'over';
    if (alert !== undefined) this.#say({ alert });
    this.onerror(tlsError(reason));
  }

  receive(data: Buffer): void {
    this.takeData(data);
  }

  takeData(data: Buffer): void {
    if (this.#phase === 'secure') {
      this.#emitAll(data);
      return;
    }
    this.#input = Buffer.concat([this.#input, data]);
    if (this.#phase !== 'greeting' && this.#phase !== 'finishing') return;
    const decoded = decodeHello(this.#input);
    if (decoded === 'foreign') {
      const isHttp = /^(GET|POST|HEAD|PUT) /.test(this.#input.toString('latin1', 0, 5));
      this.#fail(isHttp && this.#isServer ? 'http request' : 'wrong version number');
    } else if (decoded !== 'incomplete') {
      this.#input = decoded.rest;
      this.enter(() => this.#hear(decoded.hello));
    }
  }

  #emitAll(data: Buffer): void {
    for (let rest = data; rest.length > 0; ) {
      const size = Math.min(rest.length, this.readSize);
      this.emitData(rest.subarray(0, size));
      rest = rest.subarray(size);
    }
  }

  takeEnd(status: number): void {
    this.emitEnd(status);
  }

  #hear({ servername, protocols = [], certificate, alert }: Hello): void {
    this.#peerCertificate = certificate;
    if (alert !== undefined) this.#fail(alert);
    else if (!this.#isServer) {
      [this.#protocol] = protocols;
      this.#say({ certificate: this.#certificate()?.toString('base64') });
      this.#secure();
    } else if (this.#phase === 'finishing') this.#secure();
    else {
      this.#phase = 'choosing';
      this.#servername = servername;
      this.#offered = protocols;
      if (this.#asksForContext) this.oncertcb({ servername: servername ?? '' });
      else this.certCbDone();
    }
  }

  #certificate(): Buffer | null {
    return (this.sni_context ?? this.#context).getCertificate();
  }

  #choose(offered: readonly string[]): string | undefined {
    if (this.ALPNCallback === undefined) return this.#protocols.find((name) => offered.includes(name));
    const list = encodeProtocols(offered);
    const offset = this.ALPNCallback(list);
    return offset === undefined ? undefined : decodeProtocols(list.subarray(offset))[0];
  }

  /** The server has its certificate, and answers. */
  certCbDone(): void {
    const negotiates = this.#offered.length > 0 && (this.#protocols.length > 0 || this.ALPNCallback !== undefined);
    this.#protocol = negotiates ? this.#choose(this.#offered) : undefined;
    const certificate = this.#certificate()?.toString('base64');
    if (negotiates && this.#protocol === undefined) {
      this.#fail('no application protocol', 'tlsv1 alert no application protocol');
    } else if (certificate === undefined) this.#fail('no shared cipher', 'sslv3 alert handshake failure');
    else {
      this.#phase = 'finishing';
      this.#say({ protocols: this.#protocol === undefined ? [] : [this.#protocol], certificate });
    }
  }

  #secure(): void {
    this.#phase = 'secure';
    this.onhandshakedone();
    for (const { go, done } of this.#deferred.splice(0)) {
      const status = go();
      if (status !== PENDING) done(status);
    }
    const early = this.#input;
    this.#input = NOTHING;
    this.#emitAll(early);
  }

  transmit(data: Buffer, done: Completion): number {
    const go = (): number => this.#under.transmit(data, done);
    if (this.#phase === 'secure' && this.#deferred.length === 0) return go();
    this.#deferred.push({ go, done });
    return PENDING;
  }

  finish(done: Completion): number {
    return this.#under.finish(done);
  }

  readStart(): number {
    this.#under.readStart();
    return 0;
  }

  readStop(): number {
    return this.#under.readStop();
  }

  get writeQueueSize(): number {
    return (this.#under as { writeQueueSize?: number }).writeQueueSize ?? 0;
  }

  protected release(): readonly Completion[] {
    return [];
  }

  destroySSL(): void {
    this.#phase = 'over';
    for (const { done } of this.#deferred.splice(0)) done(errno('ECANCELED'));
  }

  enableCertCb(): void {
    this.#asksForContext = true;
  }

  setVerifyMode(wantsCertificate: boolean): void {
    this.#wantsCertificate = wantsCertificate;
  }

  setServername(name: string): void {
    this.#servername = name;
  }

  getServername(): string | false {
    return this.#servername ?? false;
  }

  setALPNProtocols(list: Uint8Array): void {
    this.#protocols = decodeProtocols(list);
  }

  getALPNNegotiatedProtocol(): string | false {
    return this.#protocol ?? false;
  }

  hasPeerCertificate(): boolean {
    return this.#peerCertificate !== undefined && this.#wantsCertificate;
  }

  verifyError(): Error | null {
    if (this.hasPeerCertificate()) return null;
    return Object.assign(new Error('unable to get issuer certificate'), { code: 'UNABLE_TO_GET_ISSUER_CERT' });
  }

  getPeerX509Certificate(): { toLegacy(): object } | undefined {
    if (!this.hasPeerCertificate()) return undefined;
    return internals().parseCertificate(Buffer.from(this.#peerCertificate as string, 'base64'));
  }

  getPeerCertificate(): object | undefined {
    return this.getPeerX509Certificate()?.toLegacy();
  }

  getX509Certificate(): { toLegacy(): object } | undefined {
    const certificate = this.#certificate();
    return certificate === null ? undefined : internals().parseCertificate(certificate);
  }

  getCertificate(): object | undefined {
    return this.getX509Certificate()?.toLegacy();
  }

  setKeyCert(context: SecureContext): void {
    this.sni_context = context;
  }

  getCipher(): object {
    return { ...CIPHER };
  }

  getProtocol(): string {
    return CIPHER.version;
  }

  getEphemeralKeyInfo(): object | null {
    return this.#isServer ? null : {};
  }

  isSessionReused(): boolean {
    return false;
  }

  setMaxSendFragment(): number {
    return 1;
  }
}

/** No session is ever resumed, and nothing is traced. */
const IGNORED = `enableALPNCb enableKeylogCallback enableSessionCallbacks enableTrace getSession getTLSTicket setSession
  writesIssuedByPrevListenerDone`;

/** These need keys that a plain stream does not have. */
const REFUSED =
  'enablePskCallback exportKeyingMaterial getFinished getPeerFinished getSharedSigalgs renegotiate requestOCSP';

export function tlsBinding(): Exports {
  const prototype = TLSWrap.prototype as unknown as Exports;
  for (const name of IGNORED.split(/\s+/)) prototype[name] = () => undefined;
  for (const name of REFUSED.split(' ')) prototype[name] = () => refuse(`TLS's ${name}`);
  return {
    TLSWrap,
    wrap: (under: StreamHandle, context: SecureContext, isServer: boolean) => new TLSWrap(under, context, isServer),
  };
}
