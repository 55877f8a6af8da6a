import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Reply } from '../../../protocol/gateway.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { Aside } from './aside.ts';
import { type Block, type Channel, type Dialect, PATIENCE_MS } from './dialect.ts';
import { RespReader, type Value } from './resp.ts';
import type { Service } from './service.ts';

const wordsOf = (text: string): Set<string> => new Set(text.split(/\s+/));

const HANDSHAKE = wordsOf('auth hello client select info ping quit command readonly echo reset');
const READS =
  wordsOf(`get mget exists ttl pttl type strlen getrange keys scan dbsize hget hmget hgetall hexists hkeys hvals
  hlen llen lrange lindex scard smembers sismember zcard zcount zscore zrank zrange zrangebyscore zrevrange xlen xrange xread`);
const TIMEOUT_LAST = wordsOf('blpop brpop brpoplpush blmove bzpopmin bzpopmax');
const SUBSCRIPTION = /^([ps]?)(un)?subscribe$/;
const MESSAGE = /^[ps]?message$/;

/** For a command that may block: for how many ms at most, where 0 is for ever. */
function timeoutOf([name, ...args]: readonly string[]): number | undefined {
  if (TIMEOUT_LAST.has(name)) return 1000 * Number(args.at(-1));
  if (name === 'blmpop' || name === 'bzmpop') return 1000 * Number(args[0]);
  if (name === 'wait' || name === 'waitaof') return Number(args.at(-1));
  const block = name.startsWith('xread') ? args.findIndex((word) => /^block$/i.test(word)) : -1;
  return block < 0 ? undefined : Number(args[block + 1]);
}

/** Redis does one thing at a time. Once it has answered this, it has sent all that it had for other connections. */
class Barrier {
  #aside: Aside | undefined;
  #passing: Promise<void> | undefined;

  constructor(private readonly service: Service) {}

  pass(isSecure: boolean): Promise<void> {
    this.#passing ??= this.#ping(isSecure).finally(() => {
      this.#passing = undefined;
    });
    return this.#passing;
  }

  close(): void {
    this.#aside?.close();
  }

  async #ping(isSecure: boolean): Promise<void> {
    for (let answered = 0, failed = 0; answered < 2; ) {
      if (this.#aside?.isClosed !== false) {
        this.#aside = await Aside.open(this.service);
        if (isSecure) await this.#aside.secure(this.service);
      }
      // An error for want of a password serves as well. The first may be answered in the same turn as the program's.
      this.#aside.send('*1\r\n$4\r\nPING\r\n');
      if ((await this.#aside.read((input) => input.until('\r\n'))) !== undefined) answered++;
      else if (++failed === 2) throw this.service.fault('has stopped answering');
    }
    await yieldToEventLoop();
  }
}

interface Expected {
  readonly timeoutMs: number | undefined;
  /** How many values answer it: one for each channel of a subscription. */
  values: number;
}

export class RedisDialect implements Dialect {
  readonly holdsUntilClosed = true;
  touch: Reply['touch'];
  readonly #commands = new RespReader();
  readonly #replies = new RespReader();
  readonly #expected: Expected[] = [];
  /** By the letter before `subscribe`. */
  readonly #channels: Record<string, Set<string>> = { '': new Set(), p: new Set(), s: new Set() };
  #hasSubscribed = false;
  #isMonitor = false;
  #isTracking = false;
  #isInTransaction = false;
  #silence: 'off' | 'skip' | undefined;
  #hasQuit = false;

  constructor(
    private readonly channel: Channel,
    private readonly service: Service,
  ) {}

  static begins(bytes: Bytes): boolean {
    return /^\*\d+\r\n/.test(bytes);
  }

  get owes(): boolean {
    return this.#expected.length > 0 || this.#replies.isPartial || this.#hasQuit;
  }

  get listens(): boolean {
    return this.#isMonitor || this.#isTracking || Object.values(this.#channels).some(({ size }) => size > 0);
  }

  get graceMs(): number {
    return this.#expected[0]?.timeoutMs === undefined ? 50 : 0;
  }

  fromProgram(bytes: Bytes): void {
    this.touch = undefined;
    for (const { words } of this.#commands.read(bytes)) {
      if (words.length > 0) this.#expect([words[0].toLowerCase(), ...words.slice(1)]);
    }
    this.channel.toService(bytes);
  }

  fromService(bytes: Bytes): void {
    for (const value of this.#replies.read(bytes)) {
      const [first] = this.#expected;
      if (first === undefined || this.#isUnasked(value)) continue;
      if (value.type === '-' || --first.values === 0) this.#expected.shift();
    }
    this.channel.toProgram(bytes);
  }

  async examine(quietMs: number): Promise<Block | undefined> {
    const timeoutMs = this.#replies.isPartial ? undefined : this.#expected[0]?.timeoutMs;
    if (timeoutMs === undefined) return this.service.checkSilence(quietMs);
    await this.flush();
    const leastMs = timeoutMs || Number.POSITIVE_INFINITY;
    return { leastMs, patienceMs: PATIENCE_MS, complaint: 'has not answered a blocking command' };
  }

  flush(): Promise<void> {
    return this.service.companion(Barrier).pass(this.channel.isSecure);
  }

  #expect(words: readonly string[]): void {
    const [name, ...args] = words;
    if (!HANDSHAKE.has(name) && this.touch !== 'write') this.touch = READS.has(name) ? 'read' : 'write';
    const option = name === 'client' ? args.slice(0, 2).join(' ').toLowerCase() : '';
    const isSilent = this.#silence !== undefined && option !== 'reply on';
    if (this.#silence === 'skip' || option === 'reply on') this.#silence = undefined;
    if (option === 'reply off' || option === 'reply skip') this.#silence ??= option === 'reply off' ? 'off' : 'skip';
    else if (!isSilent) this.#expected.push({ timeoutMs: timeoutOf(words), values: this.#valuesFor(name, args) });
    this.#isTracking ||= option === 'tracking on';
    this.#isMonitor ||= name === 'monitor';
    this.#hasQuit ||= name === 'quit';
    if (['multi', 'exec', 'discard', 'reset'].includes(name)) this.#isInTransaction = name === 'multi';
    if (name === 'reset') for (const channels of Object.values(this.#channels)) channels.clear();
  }

  #valuesFor(name: string, named: readonly string[]): number {
    const [, kind, leaves] = SUBSCRIPTION.exec(name) ?? [];
    if (kind === undefined) return 1;
    this.#hasSubscribed = true;
    const channels = this.#channels[kind];
    const affected = leaves && named.length === 0 ? [...channels] : named;
    for (const each of affected) channels[leaves ? 'delete' : 'add'](each);
    return this.#isInTransaction ? 1 : Math.max(1, affected.length);
  }

  #isUnasked({ type, words: [first = ''] }: Value): boolean {
    if (type === '>') return !SUBSCRIPTION.test(first);
    if (type === '+') return this.#isMonitor && /^\d+\.\d+ \[/.test(first);
    return type === '*' && this.#hasSubscribed && MESSAGE.test(first);
  }
}
