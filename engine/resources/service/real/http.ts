import type { Reply } from '../../../protocol/gateway.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { type Block, type Channel, type Dialect, Input, PATIENCE_MS } from './dialect.ts';
import { QuietDialect } from './quiet.ts';
import type { Service } from './service.ts';
import { Spells } from './spell.ts';

/** How a body is delimited: by its length, by chunks, or by the end of the connection. */
type Framing = number | 'chunks' | 'close';

/** A pause in the middle of a response that is longer than this makes it a stream. */
const STREAM_PAUSE_MS = 30;

function framingOf(head: Bytes): Framing | undefined {
  if (/\r\ntransfer-encoding:.*chunked/i.test(head)) return 'chunks';
  const length = /\r\ncontent-length: *(\d+)/i.exec(head)?.[1];
  return length === undefined ? undefined : Number(length);
}

/** Finds where the messages of one direction end. */
class Messages {
  readonly input = new Input();
  #part: 'head' | 'body' | 'chunks' | 'trailers' | 'close' = 'head';

  /** `onHead` gives the body's framing, or undefined if what follows is not HTTP. */
  constructor(
    private readonly onHead: (head: Bytes) => Framing | undefined,
    private readonly onEnd: () => void,
  ) {}

  get isInBody(): boolean {
    return this.#part !== 'head';
  }

  add(bytes: Bytes): void {
    if (this.#part === 'close') return;
    this.input.add(bytes);
    while (this.#advance());
  }

  #advance(): boolean {
    const { input } = this;
    if (this.#part === 'close') return false;
    if (this.#part === 'body') {
      if (input.isSkipping) return false;
      this.#part = 'head';
      this.onEnd();
      return true;
    }
    const text = input.until(this.#part === 'head' ? '\r\n\r\n' : '\r\n');
    if (text === undefined) return false;
    if (this.#part === 'head') {
      const framing = this.onHead(text) ?? 'close';
      this.#part = typeof framing === 'number' ? 'body' : framing;
      if (typeof framing === 'number') input.skip(framing);
    } else if (this.#part === 'chunks') {
      const size = Number.parseInt(text, 16);
      if (size > 0) input.skip(size + 2);
      else this.#part = 'trailers';
    } else if (text === '') this.#part = 'body';
    return true;
  }
}

/** HTTP/1, and after an upgrade whatever follows it. */
export class HttpDialect implements Dialect {
  readonly holdsUntilClosed = false;
  readonly graceMs = 10;
  readonly #spells: Spells;
  /** The heads of the requests that have no whole response. All but perhaps the last are whole themselves. */
  readonly #requests: Bytes[] = [];
  #lastRequest: Bytes = '';
  #askedAt = 0;
  #isLate = false;
  #awaitsContinue = false;
  #isFinal = false;
  #closes = false;
  #upgraded: QuietDialect | undefined;

  readonly #sent = new Messages(
    (head) => {
      this.#requests.push(head);
      this.#lastRequest = head.slice(0, head.indexOf(' HTTP/'));
      this.#awaitsContinue = /\r\nexpect: *100-continue/i.test(head);
      return framingOf(head) ?? 0;
    },
    () => {
      this.#askedAt = performance.now();
      this.#isLate = false;
    },
  );

  readonly #received = new Messages(
    (head) => this.#responseFraming(head),
    () => {
      if (this.#isFinal) this.#requests.shift();
    },
  );

  constructor(
    private readonly channel: Channel,
    private readonly service: Service,
  ) {
    this.#spells = service.companion(Spells);
  }

  static begins(bytes: Bytes): boolean {
    return /^[A-Z-]{3,16} \S+ HTTP\/1\.[01]\r?\n/.test(bytes);
  }

  get owes(): boolean {
    if (this.#upgraded !== undefined) return this.#upgraded.owes;
    const whole = this.#requests.length - Number(this.#sent.isInBody);
    return whole > 0 || this.#awaitsContinue || this.#closes;
  }

  get listens(): boolean {
    return this.#upgraded !== undefined;
  }

  get touch(): Reply['touch'] {
    if (this.#upgraded !== undefined) return this.#upgraded.touch;
    if (this.#sent.isInBody) return undefined;
    return /^(GET|HEAD|OPTIONS) /.test(this.#lastRequest) ? 'read' : 'write';
  }

  fromProgram(bytes: Bytes): void {
    if (this.#upgraded !== undefined) this.#upgraded.fromProgram(bytes);
    else {
      this.#sent.add(bytes);
      this.channel.toService(bytes);
    }
  }

  fromService(bytes: Bytes): void {
    if (this.#upgraded !== undefined) this.#upgraded.fromService(bytes);
    else {
      this.#received.add(bytes);
      this.channel.toProgram(bytes);
    }
  }

  examine(quietMs: number): Block | undefined {
    if (this.#upgraded !== undefined) return this.#upgraded.examine(quietMs);
    if (this.#received.isInBody || this.#requests.length === 0)
      return quietMs < STREAM_PAUSE_MS ? undefined : { leastMs: 0, patienceMs: PATIENCE_MS };
    if (quietMs < this.#spells.of(this.#lastRequest)) return undefined;
    this.#isLate = true;
    const patienceMs = this.service.hasAnswered ? PATIENCE_MS : PATIENCE_MS / 2;
    return { leastMs: 0, patienceMs, complaint: 'has not answered a request' };
  }

  released(): void {
    if (this.#upgraded !== undefined) this.#upgraded.released();
    else this.#spells.noteBlocking(this.#lastRequest);
  }

  #responseFraming(head: Bytes): Framing | undefined {
    const status = Number(head.slice(9, 12));
    const [request = ''] = this.#requests;
    this.#awaitsContinue = false;
    if (status === 101 || (request.startsWith('CONNECT ') && status < 300)) {
      this.#upgraded = new QuietDialect(this.channel, this.service);
      return undefined;
    }
    this.#isFinal = status >= 200;
    if (!this.#isFinal) return 0;
    if (!this.#isLate && !this.#sent.isInBody) this.#spells.noteAnswer(performance.now() - this.#askedAt);
    this.#closes = /\r\nconnection: *close/i.test(head);
    return request.startsWith('HEAD ') || status === 204 || status === 304 ? 0 : (framingOf(head) ?? 'close');
  }
}
