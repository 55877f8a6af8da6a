import type { Reply } from '../../../protocol/gateway.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { type Block, type Channel, type Dialect, PATIENCE_MS } from './dialect.ts';
import type { Service } from './service.ts';
import { Spells } from './spell.ts';

/** After this long with no more, a reply is taken to be whole. */
const QUIET_MS = 3;

/** MySQL's greeting, and its commands that have no reply: a long parameter, and the closing of a statement. */
const isMysqlGreeting = (bytes: Bytes): boolean => bytes.startsWith('\0\x0a', 3);
const isUnansweredInMysql = (packet: Bytes): boolean =>
  packet[3] === '\0' && '\x18\x19'.includes(packet[4]) && packetLength(packet) === packet.length;
const packetLength = (packet: Bytes): number => 4 + Buffer.from(packet.slice(0, 3), 'latin1').readUIntLE(0, 3);
/** The first part of a login, after which the client starts TLS. */
const isMysqlTlsRequest = (packet: Bytes): boolean => packet.length === 36 && packet.startsWith(' \0\0\x01');

/** Any protocol: a write is answered by what comes before a quiet spell. */
export class QuietDialect implements Dialect {
  readonly listens = true;
  readonly holdsUntilClosed = false;
  readonly graceMs = QUIET_MS;
  touch: Reply['touch'];
  readonly #spells: Spells;
  /** The write that nothing has answered yet. Empty for a greeting. */
  #request: Bytes | undefined;
  #lastRequest: Bytes = '';
  #askedAt = performance.now();
  #heardAt = Number.NEGATIVE_INFINITY;
  #isLate = false;
  #isMysql = false;

  constructor(
    private readonly channel: Channel,
    private readonly service: Service,
  ) {
    this.#spells = service.companion(Spells);
  }

  /** For a new connection, on which the service may speak first. */
  static greeting(channel: Channel, service: Service): QuietDialect {
    const dialect = new QuietDialect(channel, service);
    if (service.speaksFirst !== false) dialect.#request = '';
    return dialect;
  }

  get owes(): boolean {
    return this.#request !== undefined || performance.now() - this.#heardAt < QUIET_MS;
  }

  fromProgram(bytes: Bytes): void {
    this.channel.toService(bytes);
    if (this.#isMysql && (isUnansweredInMysql(bytes) || isMysqlTlsRequest(bytes))) return;
    this.touch = this.#isMysql && bytes[3] !== '\0' ? undefined : 'write';
    this.#request = this.#lastRequest = bytes;
    this.#askedAt = performance.now();
    this.#isLate = false;
  }

  fromService(bytes: Bytes): void {
    this.#heardAt = performance.now();
    if (this.#request === '') this.#isMysql = isMysqlGreeting(bytes);
    if (this.#request !== undefined && !this.#isLate) this.#spells.noteAnswer(this.#heardAt - this.#askedAt);
    this.#request = undefined;
    this.channel.toProgram(bytes);
  }

  examine(quietMs: number): Block | undefined {
    if (this.#request === undefined) return undefined;
    if (this.#request === '' && this.service.speaksFirst) return this.service.checkSilence(quietMs);
    if (quietMs < this.#spells.of(this.#request)) return undefined;
    this.#isLate = true;
    return { leastMs: 0, patienceMs: this.service.hasAnswered ? PATIENCE_MS : PATIENCE_MS / 2 };
  }

  released(): void {
    this.#spells.noteBlocking(this.#lastRequest);
  }
}
