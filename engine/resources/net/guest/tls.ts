import { noteCaveat } from '../../../guest/core/caveats.ts';
import { refuse } from '../../../guest/core/link.ts';
import { Immediate } from '../../../guest/node/time/timers.ts';
import { chainOf, hidesChain, isSelfSigned, ownChain, type SecureContext, verify } from './certificates.ts';
import type { Completion } from './handle.ts';
import { type Exports, errno, internals } from './internals.ts';
import { type Consumer, PENDING, StreamHandle } from './stream-handle.ts';
import { decodeHello, decodeProtocols, encodeHello, encodeProtocols, type Hello, tlsError } from './tls-hello.ts';

const TLS_1_3 = 0x304;

const VERSION_NAMES: Readonly<Record<number, string>> = {
  769: 'TLSv1',
  770: 'TLSv1.1',
  771: 'TLSv1.2',
  772: 'TLSv1.3',
};

const CIPHER = { name: 'TLS_AES_256_GCM_SHA384', standardName: 'TLS_AES_256_GCM_SHA384', version: 'TLSv1.3' };

/** The most that one record holds. */
const RECORD_BYTES = 16 * 2 ** 10;

const SESSION_BYTES = 32;

const nativeCertificate = (base64: string) => internals().parseCertificate(Buffer.from(base64, 'base64'));

const NOTHING: Buffer = Buffer.alloc(0);

/**
 * Stands in for Node's native TLS handle: a plain stream after a handshake in three flights, as in TLS 1.3. The two ends
 * exchange names, versions, protocols and certificates, and no keys. Node supplies `close`, the socket's methods and
 * the callbacks.
 */
class TLSWrap extends StreamHandle implements Consumer {
  declare onhandshakedone: () => void;
  declare onerror: (error: Error) => void;
  declare onnewsession: (id: Buffer, session: Buffer) => void;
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
  /** Flights that have not been sent yet. */
  readonly #flights: Hello[] = [];
  /** The socket underneath has writes of its own to finish first. */
  #isHeldUp: boolean;
  /** What the program wrote before the handshake was done. */
  readonly #deferred: { readonly data: Buffer; readonly done: Completion }[] = [];
  #hasStarted = false;
  #isReceiving = false;
  #asksForContext = false;
  #wantsSession = false;
  #wantsCertificate = false;
  #needsCertificate = false;
  /** A client has had no certificate to show, and the server may yet turn it away. */
  #expectsAlert = false;
  #servername: string | undefined;
  #protocols: readonly string[] = [];
  #offered: readonly string[] = [];
  #protocol: string | undefined;
  #version = TLS_1_3;
  #peerCertificates: readonly string[] = [];
  #isChainPartial = false;

  constructor(under: StreamHandle, context: SecureContext, isServer: boolean, isHeldUp: boolean) {
    super('TLSWRAP');
    this.#under = under;
    this.#context = context;
    this.#isServer = isServer;
    this.#isHeldUp = isHeldUp;
    under.consumer = this;
  }

  get readsInTask(): boolean {
    return this.#under.readsInTask && !this.#isReceiving;
  }

  start(): void {
    if (this.#hasStarted) return;
    this.#hasStarted = true;
    this.#say({ servername: this.#servername, protocols: this.#protocols, versions: this.#versions() });
  }

  /** 0 stands for no limit. */
  #versions(): [least: number, greatest: number] {
    return [this.#context.getMinProto(), this.#context.getMaxProto() || TLS_1_3];
  }

  #say(hello: Hello): void {
    this.#flights.push(hello);
    this.#flush();
  }

  #flush(): void {
    if (!this.#isHeldUp)
      for (const hello of this.#flights.splice(0)) this.#under.transmit(encodeHello(hello), () => {});
  }

  writesIssuedByPrevListenerDone(): void {
    this.#isHeldUp = false;
    this.#flush();
  }

  #fail(reason: string, alert?: string): void {
    this.#phase = 'over';
    if (alert !== undefined) this.#say({ alert });
    const error = tlsError(reason);
    // A write that waits for the handshake is what meets the failure.
    const [write] = this.#deferred.splice(0);
    if (write === undefined) this.enter(() => this.onerror(error));
    else write.done(errno('EPROTO'), error.message);
  }

  /** What the socket underneath had read before it was wrapped. */
  receive(data: Buffer): void {
    this.#isReceiving = true;
    try {
      this.takeData(data);
    } finally {
      this.#isReceiving = false;
    }
  }

  takeData(data: Buffer): void {
    if (this.#phase === 'secure' && !this.#expectsAlert) {
      this.#emitAll(data);
      return;
    }
    this.#input = Buffer.concat([this.#input, data]);
    if (this.#phase === 'choosing' || this.#phase === 'over') return;
    const decoded = decodeHello(this.#input);
    if (decoded === 'incomplete') return;
    if (decoded !== 'foreign') {
      this.#input = decoded.rest;
      this.#hear(decoded.hello);
    } else if (this.#phase === 'secure') {
      this.#expectsAlert = false;
      this.#emitInput();
    } else {
      const isHttp = /^(GET|POST|HEAD|PUT) /.test(this.#input.toString('latin1', 0, 5));
      this.#fail(isHttp && this.#isServer ? 'http request' : 'wrong version number');
    }
  }

  #emitInput(): void {
    const input = this.#input;
    this.#input = NOTHING;
    this.#emitAll(input);
  }

  #emitAll(data: Buffer): void {
    for (let rest = data; rest.length > 0 && this.#phase === 'secure'; ) {
      const size = Math.min(rest.length, this.readSize, RECORD_BYTES);
      this.emitData(rest.subarray(0, size));
      rest = rest.subarray(size);
      if (rest.length > 0) this.endCallback();
    }
  }

  takeEnd(status: number): void {
    this.emitEnd(status);
  }

  #hear(hello: Hello): void {
    this.#isChainPartial = hello.isPartial === true;
    if (hello.alert !== undefined) this.#fail(hello.alert);
    else if (!this.#isServer) this.#hearServer(hello);
    else if (this.#phase === 'greeting') this.#hearClient(hello);
    else {
      this.#peerCertificates = hello.certificates ?? [];
      if (!this.#needsCertificate || this.hasPeerCertificate()) this.#secure();
      else this.#fail('peer did not return a certificate', 'tlsv13 alert certificate required');
    }
  }

  #hearClient({ servername, protocols = [], versions = [0, TLS_1_3] }: Hello): void {
    const [least, greatest] = this.#versions();
    this.#phase = 'choosing';
    this.#servername = servername;
    this.#offered = protocols;
    this.#version = Math.min(greatest, versions[1]);
    if (this.#version < Math.max(least, versions[0]))
      this.#fail('unsupported protocol', 'tlsv1 alert protocol version');
    else if (this.#asksForContext) this.enter(() => this.oncertcb({ servername: servername ?? '' }));
    else this.certCbDone();
  }

  #hearServer({ protocols = [], versions = [TLS_1_3], certificates = [], wantsCertificate = false }: Hello): void {
    [this.#protocol] = protocols;
    [this.#version] = versions;
    this.#peerCertificates = certificates;
    const own = wantsCertificate ? ownChain(this.#context) : [];
    this.#expectsAlert = wantsCertificate && own.length === 0;
    // The last flight leaves after the callback, so a client that turns the server down there is never let in.
    this.#flights.push({ certificates: own, isPartial: own.length > 0 && hidesChain(this.#context) });
    if (this.#version < TLS_1_3) this.#flush();
    this.#secure();
  }

  get #ownContext(): SecureContext {
    return this.sni_context ?? this.#context;
  }

  #choose(offered: readonly string[]): string | undefined {
    if (this.ALPNCallback === undefined) return this.#protocols.find((name) => offered.includes(name));
    const list = encodeProtocols(offered);
    const offset = this.ALPNCallback(list);
    return offset === undefined ? undefined : decodeProtocols(list.subarray(offset))[0];
  }

  /** The server has its certificate, and answers. */
  certCbDone(): void {
    if (this.#ownContext.notes === undefined) {
      this.#phase = 'over';
      this.onerror(new TypeError('Invalid SNI context'));
      return;
    }
    const negotiates = this.#offered.length > 0 && (this.#protocols.length > 0 || this.ALPNCallback !== undefined);
    this.#protocol = negotiates ? this.#choose(this.#offered) : undefined;
    const certificates = ownChain(this.#ownContext);
    if (negotiates && this.#protocol === undefined) {
      this.#fail('no application protocol', 'tlsv1 alert no application protocol');
    } else if (certificates.length === 0) this.#fail('no shared cipher', 'sslv3 alert handshake failure');
    else {
      this.#phase = 'finishing';
      const protocols = this.#protocol === undefined ? [] : [this.#protocol];
      this.#say({
        protocols,
        versions: [this.#version],
        certificates,
        isPartial: hidesChain(this.#ownContext),
        wantsCertificate: this.#wantsCertificate,
      });
    }
  }

  #secure(): void {
    noteCaveat('certificates', 'TLS certificates were valid: only their issuers and names were checked');
    this.#phase = 'secure';
    this.enter(() => this.onhandshakedone());
    this.endCallback();
    this.#flush();
    for (const { data, done } of this.#deferred.splice(0)) {
      const status = this.transmit(data, done);
      if (status !== PENDING) done(status);
    }
    if (this.#wantsSession && !this.#isServer)
      this.enter(() => this.onnewsession(Buffer.alloc(SESSION_BYTES), Buffer.alloc(SESSION_BYTES)));
    if (!this.#expectsAlert) this.#emitInput();
  }

  /** No write is done before the check phase. */
  transmit(data: Buffer, done: Completion): number {
    if (this.#phase === 'over') return errno('EPROTO');
    if (this.#phase !== 'secure' || this.#deferred.length > 0) {
      this.#deferred.push({ data, done });
      if (!this.#isServer && data.length > 0) this.start();
      return PENDING;
    }
    this.#flush();
    const status = this.#under.transmit(data, done);
    if (status === 0) new Immediate(() => done(0), []);
    return status || PENDING;
  }

  finish(done: Completion): number {
    this.#flush();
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

  enableSessionCallbacks(): void {
    if (this.#isServer) refuse("A TLS server's cache of sessions");
    this.#wantsSession = true;
  }

  getSession(): Buffer | undefined {
    return this.#phase === 'secure' ? Buffer.alloc(SESSION_BYTES) : undefined;
  }

  setVerifyMode(wantsCertificate: boolean, rejectsUnauthorized: boolean): void {
    this.#wantsCertificate = wantsCertificate;
    this.#needsCertificate = wantsCertificate && rejectsUnauthorized;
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
    return this.#peerCertificates.length > 0;
  }

  verifyError(): Error | null {
    return this.#isChainPartial ? null : verify(this.#peerCertificates, this.#ownContext);
  }

  getPeerX509Certificate(): object | undefined {
    return this.hasPeerCertificate() ? nativeCertificate(this.#peerCertificates[0]) : undefined;
  }

  getPeerCertificate(withIssuers: boolean): object | undefined {
    const [own] = this.#peerCertificates;
    if (own === undefined) return undefined;
    if (!withIssuers) return nativeCertificate(own).toLegacy();
    const chain = chainOf(own, [...this.#peerCertificates, ...this.#ownContext.notes.authorities]);
    const links = chain.map((link) => nativeCertificate(link).toLegacy());
    for (const [at, link] of links.entries()) {
      const issuerCertificate = isSelfSigned(chain[at]) ? link : links[at + 1];
      if (issuerCertificate !== undefined) Object.assign(link, { issuerCertificate });
    }
    return links[0];
  }

  getX509Certificate(): { toLegacy(): object } | undefined {
    const certificate = this.#ownContext.getCertificate();
    return certificate === null ? undefined : internals().parseCertificate(certificate);
  }

  getCertificate(): object | undefined {
    return this.getX509Certificate()?.toLegacy();
  }

  setKeyCert(context: SecureContext): void {
    this.sni_context = context;
  }

  getCipher(): object {
    return this.#version < TLS_1_3 ? refuse('The choice of a cipher before TLS 1.3') : { ...CIPHER };
  }

  getProtocol(): string {
    return VERSION_NAMES[this.#version];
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
const IGNORED = 'enableALPNCb enableTrace setSession';

/** These need keys that a plain stream does not have. */
const REFUSED = `enableKeylogCallback enablePskCallback exportKeyingMaterial getFinished getPeerFinished getSharedSigalgs
  getTLSTicket renegotiate requestOCSP`;

export function tlsBinding(): Exports {
  const prototype = TLSWrap.prototype as unknown as Exports;
  for (const name of IGNORED.split(' ')) prototype[name] = () => undefined;
  for (const name of REFUSED.split(/\s+/)) prototype[name] = () => refuse(`TLS's ${name}`);
  return {
    TLSWrap,
    wrap: (...args: ConstructorParameters<typeof TLSWrap>) => new TLSWrap(...args),
  };
}
