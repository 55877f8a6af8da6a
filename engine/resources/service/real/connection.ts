import type { Socket } from 'node:net';
import { HeddleError } from '../../../protocol/error.ts';
import type { Received } from '../../../protocol/gateway.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { type Block, type Channel, type Dialect, PATIENCE_MS } from './dialect.ts';
import { HttpDialect } from './http.ts';
import { PostgresDialect } from './postgres.ts';
import { QuietDialect } from './quiet.ts';
import { RedisDialect } from './redis.ts';
import type { Service } from './service.ts';

/** How each line of the guest's stand-in for a TLS handshake begins: see net/guest/tls-hello.ts. */
const TLS_MARK = '\x16\x03\x01';

const MOST_BYTES = 64 * 2 ** 20;

/** How long a service that need not answer FIN with FIN is given to do so. */
const FIN_MS = 50;

/** What a connection needs of its run. */
export interface Surroundings {
  /** Virtual ms. */
  readonly now: number;
  /** Whether what comes now comes of a write. */
  readonly isReleasing: boolean;
  noteActivity(): void;
  fail(error: unknown): void;
}

function dialectFor(first: Bytes, channel: Channel, service: Service): Dialect {
  if (PostgresDialect.begins(first)) return new PostgresDialect(channel, service);
  if (RedisDialect.begins(first)) return new RedisDialect(channel, service);
  return new (HttpDialect.begins(first) ? HttpDialect : QuietDialect)(channel, service);
}

/** One of the program's connections: a real socket, and what has come on it that the program has not been given. */
export class Connection implements Channel {
  dialect: Dialect;
  isSecure = false;
  /** Set while it owes a reply that is not on its way. */
  block: Block | undefined;
  /** The time of the last write, on both clocks. */
  since: { readonly real: number; readonly virtual: number };
  /** The real time at which anything last crossed. */
  quietSince = performance.now();
  /** The virtual time before which the program may not have what has come. */
  due = 0;
  #socket: Socket;
  #bytes: Bytes = '';
  #end: string | undefined;
  #isNew = true;
  #awaitsLastHello = false;
  #isEnding = false;
  #isDropped = false;
  #hasEnded = false;

  constructor(
    readonly id: string,
    readonly service: Service,
    socket: Socket,
    private readonly run: Surroundings,
  ) {
    this.#socket = socket;
    this.since = { real: this.quietSince, virtual: run.now };
    this.dialect = QuietDialect.greeting(this, service);
    this.#attach();
  }

  get owes(): boolean {
    return !this.#hasEnded && (this.#isEnding || this.dialect.owes);
  }

  get isOpen(): boolean {
    return !this.#hasEnded && !this.#isDropped;
  }

  get listens(): boolean {
    return this.isOpen && this.dialect.listens;
  }

  get hasNews(): boolean {
    return !this.#isDropped && (this.#bytes !== '' || this.#end !== undefined);
  }

  /** Whether both sides are done with it. */
  get isOver(): boolean {
    return this.#isDropped && this.#hasEnded;
  }

  async write(bytes: Bytes): Promise<void> {
    this.#mark();
    if (bytes.startsWith(`${TLS_MARK}{`) && bytes.endsWith('\n') && (!this.isSecure || this.#awaitsLastHello)) {
      await this.#shakeHands(JSON.parse(bytes.slice(TLS_MARK.length)));
      return;
    }
    if (this.#isNew) {
      this.service.speaksFirst ??= false;
      this.dialect = dialectFor(bytes, this, this.service);
    }
    this.#isNew = false;
    this.dialect.fromProgram(bytes);
  }

  end(): void {
    if (this.#isEnding) return;
    this.#mark();
    this.#isEnding = true;
    this.#socket.end();
  }

  /** The program has closed it. A service that holds anything for it is still followed until it has let go. */
  drop(): void {
    this.#isDropped = true;
    if (this.dialect.holdsUntilClosed && !this.#hasEnded) this.end();
    else this.destroy();
  }

  destroy(): void {
    this.#hasEnded = true;
    this.#socket.destroy();
  }

  async examine(): Promise<Block | undefined> {
    const quietMs = performance.now() - this.quietSince;
    const { dialect } = this;
    if (dialect.owes) return dialect.examine(quietMs);
    if (dialect.holdsUntilClosed) return this.service.checkSilence(quietMs);
    return quietMs < FIN_MS ? undefined : { leastMs: 0, patienceMs: PATIENCE_MS };
  }

  take(): Received {
    const received = { socket: this.id, bytes: this.#bytes, ...(this.#end !== undefined && { end: this.#end }) };
    this.#bytes = '';
    this.#end = undefined;
    return received;
  }

  toService(bytes: Bytes): void {
    if (this.#socket.writable) this.#socket.write(bytes, 'latin1');
  }

  toProgram(bytes: Bytes): void {
    if (this.#isDropped) return;
    this.#bytes += bytes;
    if (this.#bytes.length <= MOST_BYTES) return;
    this.destroy();
    throw new HeddleError('limit', `The service at ${this.service.via} sent over ${MOST_BYTES / 2 ** 20} MB at once`);
  }

  #mark(): void {
    this.block = undefined;
    this.quietSince = performance.now();
    this.since = { real: this.quietSince, virtual: this.run.now };
  }

  /** The program's first line starts a real handshake, and its last is dropped. */
  async #shakeHands(hello: { servername?: string; protocols?: string[]; certificates?: string[] }): Promise<void> {
    this.#awaitsLastHello = !this.#awaitsLastHello;
    if (hello.certificates?.length)
      throw new HeddleError(
        'unsupported',
        `A client certificate for the service at ${this.service.via} is not modelled`,
      );
    if (this.isSecure) return;
    const plain = this.#socket.removeAllListeners('data').removeAllListeners('end');
    const socket = await this.service.secure(plain, hello.servername, hello.protocols);
    if (this.#isNew) this.dialect = new QuietDialect(this, this.service);
    this.#socket = socket;
    this.isSecure = true;
    this.#attach();
    const certificate = socket.getPeerX509Certificate()?.raw.toString('base64');
    const protocols = socket.alpnProtocol ? [socket.alpnProtocol] : [];
    // The program is asked for a certificate so that one is refused, and not quietly left out.
    const reply = {
      protocols,
      certificates: certificate ? [certificate] : [],
      isPartial: true,
      wantsCertificate: true,
    };
    this.toProgram(`${TLS_MARK}${JSON.stringify(reply)}\n`);
  }

  #attach(): void {
    const ended = (how: string): void => {
      if (this.#hasEnded) return;
      this.#noteArrival();
      this.#hasEnded = true;
      this.#end = how;
      if (this.#isDropped) this.destroy();
    };
    this.#socket.on('end', () => ended('EOF')).on('error', () => ended('ECONNRESET'));
    this.#socket.on('data', (data: Buffer) => {
      this.#noteArrival();
      if (this.#isNew && !this.isSecure) this.service.speaksFirst = true;
      this.#isNew = false;
      this.service.hasAnswered = true;
      try {
        this.dialect.fromService(data.toString('latin1'));
      } catch (error) {
        this.run.fail(error);
      }
    });
  }

  /** What comes of itself, as the end of a timeout does, takes as long in virtual time as it really took. */
  #noteArrival(): void {
    const { block, since, run } = this;
    this.quietSince = performance.now();
    if (block !== undefined && run.isReleasing && !block.isSleep) this.dialect.released?.();
    else if (block !== undefined && !this.hasNews) this.due = since.virtual + Math.ceil(this.quietSince - since.real);
    this.block = undefined;
    run.noteActivity();
  }
}
