import type { Reply } from '../../../protocol/gateway.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { Aside } from './aside.ts';
import { type Block, type Channel, type Dialect, Input, PATIENCE_MS } from './dialect.ts';
import { AUTHENTICATION, encode, int32, int32At, Login, type Message, REQUEST, takeMessage } from './postgres-login.ts';
import { type Backend, PostgresMonitor, TIMEOUTS, WORKING_MS } from './postgres-monitor.ts';
import { PostgresQueue } from './postgres-queue.ts';
import type { Service } from './service.ts';
import { Spells } from './spell.ts';

/** The tags of statements that change no data, and the texts of those that may all the same. */
const READ_TAG = /^(SELECT|FETCH|SHOW|EXPLAIN)/;
const IDLE_TAG = /^(BEGIN|START|SET|RESET|SAVEPOINT|DEALLOCATE|PREPARE\0)/;
const HIDDEN_WRITE = /\b(update|share|insert|delete|nextval|pg_\w*(lock|notify))/i;

/** The error codes of a server that is starting or stopping. */
const NOT_RUNNING = /\0C(57P02|57P03)\0/;

/** How long a statement that has been cancelled is given to notice. */
const CANCEL_MS = 500;

/** Messages that are looked into, and so gathered whole. */
const READ_WHOLE = 'ZEC';

export class PostgresDialect implements Dialect, Backend {
  readonly holdsUntilClosed = true;
  listens = false;
  isInTransaction = false;
  readonly #monitor: PostgresMonitor;
  readonly #queue = new PostgresQueue();
  readonly #sent = new Input();
  readonly #received = new Input();
  /** `asked` awaits the one byte that says whether there is TLS, and `prompted` the program's password. */
  #phase: 'new' | 'asked' | 'login' | 'prompted' | 'monitor' | 'open' | 'closing' = 'new';
  #parameters = new Map<Bytes, Bytes>();
  #challenge: Bytes = '';
  #login: Login | undefined;
  /** The body of BackendKeyData: the process id, and the secret that cancels. */
  #key: Bytes | undefined;
  #cancelledAt = Number.NEGATIVE_INFINITY;
  /** The next ReadyForQuery answers the gateway. */
  #isFlushing = false;
  #hasQuit = false;
  #statement: Bytes = '';
  #touch: Reply['touch'];

  constructor(
    private readonly channel: Channel,
    private readonly service: Service,
  ) {
    this.#monitor = service.companion(PostgresMonitor);
  }

  static begins(bytes: Bytes): boolean {
    if (bytes.length < 8 || int32At(bytes, 0) < 8 || int32At(bytes, 0) > 10_000) return false;
    const code = int32At(bytes, 4);
    return code >> 16 === 3 || (code >= REQUEST.cancel && code <= REQUEST.gss);
  }

  get owes(): boolean {
    if (this.#phase === 'open')
      return this.#queue.owes || this.#received.isPartial || this.#isFlushing || this.#hasQuit;
    return this.#phase !== 'new' && this.#phase !== 'prompted';
  }

  /** A statement that is blocked is waiting to take a lock. */
  get touch(): Reply['touch'] {
    return this.#phase === 'open' && this.#queue.owes ? 'write' : this.#touch;
  }

  get graceMs(): number {
    if (this.#phase === 'monitor') return 0;
    const others = [...this.#monitor.backends.values()].filter((other) => other !== this);
    return this.#phase === 'open' && others.some(({ owes, isInTransaction }) => owes || isInTransaction) ? 2 : 10;
  }

  fromProgram(bytes: Bytes): void {
    this.#touch = undefined;
    this.#sent.add(bytes);
    if (this.#phase === 'new') this.#begin();
    let passed = '';
    for (let next = this.#nextSent(); next !== undefined; next = this.#nextSent()) {
      passed += this.#phase === 'prompted' && next.type === 'p' ? this.#answerPrompt(next) : this.#noteSent(next);
    }
    if (passed !== '') this.channel.toService(passed);
  }

  fromService(bytes: Bytes): void {
    if (this.#phase === 'asked') {
      this.#phase = 'new';
      this.channel.toProgram(bytes);
      return;
    }
    const input = this.#received;
    input.add(bytes);
    if (this.#phase === 'login' || this.#phase === 'prompted' || this.#isFlushing) {
      for (let next = takeMessage(input); next !== undefined; next = takeMessage(input))
        this.channel.toProgram(this.#filter(next));
      return;
    }
    this.channel.toProgram(bytes);
    while (input.text.length >= 5) {
      const [type] = input.text;
      const message = READ_WHOLE.includes(type) ? takeMessage(input) : { type, body: '' };
      if (message === undefined) return;
      if (!READ_WHOLE.includes(type)) input.skip(1 + Math.max(4, int32At(input.text, 1)));
      this.#noteReceived(message);
    }
  }

  async examine(quietMs: number): Promise<Block | undefined> {
    if (this.#phase === 'monitor') return this.#openMonitor();
    if (this.#phase !== 'open' || !this.#queue.owes) return this.service.checkSilence(quietMs);
    if (performance.now() - this.#cancelledAt < CANCEL_MS) return undefined;
    const block = this.#key === undefined ? 'unknown' : await this.#monitor.blockOf(int32At(this.#key, 0));
    if (block === 'working') {
      if (quietMs > WORKING_MS) throw this.service.fault(`has been at one statement for ${WORKING_MS / 1000} s`);
      return undefined;
    }
    if (block !== 'unknown') return block;
    if (quietMs < this.service.companion(Spells).of(this.#statement)) return undefined;
    return { leastMs: 0, patienceMs: PATIENCE_MS, complaint: 'has not answered a statement' };
  }

  released(): void {
    this.service.companion(Spells).noteBlocking(this.#statement);
  }

  /** A session sends the notifications that it has before it says that it is ready. */
  flush(): void {
    if (this.#phase !== 'open' || !this.#queue.isEmpty || this.#received.isPartial || this.isInTransaction) return;
    this.#isFlushing = true;
    this.channel.toService(encode('S'));
  }

  async cancel(): Promise<void> {
    if (this.#key === undefined || !this.#queue.owes) return;
    const aside = await Aside.open(this.service);
    aside.send(encode('', int32(REQUEST.cancel) + this.#key));
    await aside.read(() => undefined);
  }

  #begin(): void {
    const { text } = this.#sent;
    if (text.length < 8 || text.length < int32At(text, 0)) return;
    const packet = this.#sent.take(int32At(text, 0));
    const code = int32At(packet, 4);
    this.channel.toService(packet);
    if (code === REQUEST.cancel) {
      this.#phase = 'closing';
      this.#touch = 'write';
      const target = this.#monitor.backends.get(int32At(packet, 8));
      if (target instanceof PostgresDialect && target.owes) target.#cancelledAt = performance.now();
    } else if (code === REQUEST.tls || code === REQUEST.gss) this.#phase = 'asked';
    else {
      this.#phase = 'login';
      const pairs = packet.slice(8).matchAll(/([^\0]+)\0([^\0]*)\0/g);
      this.#parameters = new Map([...pairs].map(([, name, value]) => [name, value]));
      this.#monitor.hasTimeouts ||= TIMEOUTS.test(packet);
    }
  }

  #nextSent(): Message | undefined {
    return this.#phase === 'new' || this.#phase === 'asked' ? undefined : takeMessage(this.#sent);
  }

  #answerPrompt({ body }: Message): Bytes {
    this.#phase = 'login';
    this.#login = new Login(this.service, this.#parameters.get('user') ?? '', body.split('\0')[0]);
    return this.#login.respond(this.#challenge) ?? '';
  }

  #noteSent({ type, body }: Message): Bytes {
    this.#hasQuit ||= type === 'X';
    if (type === 'Q' || type === 'P') {
      this.#statement = body;
      this.#cancelledAt = Number.NEGATIVE_INFINITY;
      this.#monitor.hasTimeouts ||= TIMEOUTS.test(body);
      this.listens ||= /\blisten\s/i.test(body);
    }
    this.#queue.send(type);
    return encode(type, body);
  }

  /** What the program is given of a message that may be meant for the gateway. */
  #filter(message: Message): Bytes {
    const { type, body } = message;
    if (type === 'Z' && this.#isFlushing) {
      this.#isFlushing = false;
      return '';
    }
    if (type === 'R' && int32At(body, 0) !== AUTHENTICATION.ok) {
      if (this.#login !== undefined) {
        this.channel.toService(this.#login.respond(body) ?? '');
        return '';
      }
      this.#phase = 'prompted';
      this.#challenge = body;
      return encode('R', int32(AUTHENTICATION.password));
    }
    if (type === 'K') this.#key = body;
    if (type === 'Z' && this.#phase === 'login') this.#phase = 'monitor';
    else this.#noteReceived(message);
    return encode(type, body);
  }

  #noteReceived({ type, body }: Message): void {
    this.#queue.receive(type);
    if (type === 'Z') this.isInTransaction = body !== 'I';
    if (type === 'C' && this.#touch !== 'write' && !IDLE_TAG.test(body))
      this.#touch = READ_TAG.test(body) && !HIDDEN_WRITE.test(this.#statement) ? 'read' : 'write';
    if (type !== 'E') return;
    if (NOT_RUNNING.test(body)) throw this.service.fault('is starting up or shutting down');
    this.#touch = this.#phase === 'open' ? 'write' : undefined;
    if (/(^|\0)[SV](FATAL|PANIC)\0/.test(body)) this.#phase = 'closing';
  }

  /** Now and not at the first slow statement, or a short sleep would be over before it was seen. */
  async #openMonitor(): Promise<undefined> {
    const user = this.#parameters.get('user') ?? '';
    const database = this.#parameters.get('database') ?? user;
    if (this.#key !== undefined) this.#monitor.backends.set(int32At(this.#key, 0), this);
    await this.#monitor.open({
      user,
      database,
      password: this.#login?.password ?? '',
      isSecure: this.channel.isSecure,
    });
    if (this.#phase === 'monitor') this.#phase = 'open';
    return undefined;
  }
}
