import type { Answer, Request, RequestOf, UpdateOperator } from '../protocol/request.ts';
import { type ElementType, WIDTH } from '../protocol/scalar.ts';
import { type Command, MAX_BATCH, type Report } from './messages.ts';
import type { Codec } from './pipe.ts';

// The program may patch JSON, so the originals are taken first.
const { parse, stringify } = JSON;

// A message is some numbers and a text. The first number is its form. Most messages are just JSON in the text, but
// answers and the commonest requests go as numbers, which more than halves the cost of a hand-off.
const JSON_FORM = 0;
const NUMBER_ANSWER = 1;
const TEXT_ANSWER = 2;
const REQUESTS = 3;

// A request is its tag, site and ticks, and then its fields. OTHER has none: it is the next one in the text.
const OTHER = 0;
const NEXT = 1;
const SET_TIMER = 2;
const LOAD = 3;
const STORE = 4;
const UPDATE = 5;

/** The most numbers that one request takes. */
const REQUEST_NUMBERS = 9;

const TYPES = Object.keys(WIDTH) as ElementType[];
const OPERATOR_NUMBERS: Record<UpdateOperator, number> = { add: 0, sub: 1, and: 2, or: 3, xor: 4, exchange: 5 };
const OPERATORS = Object.keys(OPERATOR_NUMBERS) as UpdateOperator[];

/** For code that rebuilds a request field by field, so that a new field, even an optional one, cannot be left out. */
export type AllFields<Kind extends Request['kind']> = Required<RequestOf<Kind>>;

/** Turns messages into numbers and text and back, for one end of one mailbox. */
export class Packer implements Codec<Command | Report> {
  readonly numbers = new Float64Array(2 + MAX_BATCH * REQUEST_NUMBERS);
  count = 0;
  /** Both ends number a buffer when a request that names it first crosses as JSON. */
  readonly #buffers: string[] = [];
  readonly #bufferNumbers = new Map<string, number>();

  pack(message: Command | Report): string {
    const { numbers } = this;
    if (message.type === 'requests') return this.#packRequests(message.requests, message.speculated);
    this.count = 1;
    if (message.type === 'answer' && message.ahead === 0 && message.answer !== null) {
      const { answer } = message;
      numbers[0] = typeof answer === 'string' ? TEXT_ANSWER : NUMBER_ANSWER;
      if (typeof answer === 'string') return answer;
      numbers[this.count++] = answer;
      return '';
    }
    numbers[0] = JSON_FORM;
    return stringify(message);
  }

  unpack(text: string): Command | Report {
    switch (this.numbers[0]) {
      case NUMBER_ANSWER:
        return { type: 'answer', answer: small(this.numbers[1]), ahead: 0 };
      case TEXT_ANSWER:
        return { type: 'answer', answer: text, ahead: 0 };
      case REQUESTS:
        return this.#unpackRequests(text);
      default:
        return parse(text) as Command | Report;
    }
  }

  #learn(request: Request): void {
    if (!('buffer' in request) || this.#bufferNumbers.has(request.buffer)) return;
    this.#bufferNumbers.set(request.buffer, this.#buffers.length);
    this.#buffers.push(request.buffer);
  }

  #packRequests(requests: readonly Request[], speculated: readonly Answer[]): string {
    const { numbers } = this;
    const others: Request[] = [];
    numbers[0] = REQUESTS;
    numbers[1] = requests.length;
    let at = 2;
    for (const request of requests) {
      const fields = this.#packFields(request, at);
      if (fields === 0) {
        numbers[at++] = OTHER;
        others.push(request);
        this.#learn(request);
      } else {
        numbers[at + 1] = request.site;
        numbers[at + 2] = request.ticks;
        at += 3 + fields;
      }
    }
    this.count = at;
    return others.length + speculated.length === 0 ? '' : stringify([others, speculated]);
  }

  /** Writes a request's tag and fields, and returns how many fields; 0 if it has to go as JSON. */
  #packFields(request: Request, at: number): number {
    const { numbers } = this;
    if (request.kind === 'next' && !request.ending && !request.only) {
      numbers[at] = NEXT;
      numbers[at + 3] = Number(request.immediates);
      return 1;
    }
    if (request.kind === 'setTimer') {
      numbers[at] = SET_TIMER;
      numbers[at + 3] = request.id;
      numbers[at + 4] = request.delay;
      numbers[at + 5] = Number(request.repeats === true);
      numbers[at + 6] = Number(request.fake === true);
      return 4;
    }
    if (request.kind !== 'load' && request.kind !== 'store' && request.kind !== 'update') return 0;
    const buffer = this.#bufferNumbers.get(request.buffer);
    if (buffer === undefined) return 0;
    numbers[at + 3] = buffer;
    numbers[at + 4] = request.offset;
    numbers[at + 5] = TYPES.indexOf(request.type);
    numbers[at + 6] = Number(request.kind === 'update' ? request.quiet : request.atomic);
    numbers[at] = request.kind === 'load' ? LOAD : request.kind === 'store' ? STORE : UPDATE;
    if (request.kind === 'load') return 4;
    if (typeof request.value !== 'number') return 0;
    numbers[at + 7] = request.value;
    if (request.kind === 'store') return 5;
    numbers[at + 8] = OPERATORS.indexOf(request.operator);
    return 6;
  }

  #unpackRequests(text: string): Report {
    const { numbers } = this;
    const [others, speculated] = text === '' ? NOTHING : (parse(text) as [Request[], Answer[]]);
    const requests: Request[] = [];
    let other = 0;
    let at = 2;
    for (let left = numbers[1]; left > 0; left--) {
      const tag = numbers[at++];
      if (tag === OTHER) {
        this.#learn(others[other]);
        requests.push(others[other++]);
        continue;
      }
      const site = small(numbers[at++]);
      const ticks = small(numbers[at++]);
      if (tag === NEXT) {
        requests.push({ kind: 'next', immediates: numbers[at++] === 1, site, ticks } satisfies Omit<
          AllFields<'next'>,
          'ending' | 'only'
        >);
      } else if (tag === SET_TIMER) {
        requests.push({
          kind: 'setTimer',
          id: small(numbers[at++]),
          delay: small(numbers[at++]),
          repeats: numbers[at++] === 1,
          fake: numbers[at++] === 1,
          site,
          ticks,
        } satisfies AllFields<'setTimer'>);
      } else {
        const buffer = this.#buffers[numbers[at++]];
        const offset = small(numbers[at++]);
        const type = TYPES[numbers[at++]];
        const flag = numbers[at++] === 1;
        if (tag === LOAD) {
          requests.push({ kind: 'load', buffer, offset, type, atomic: flag, site, ticks } satisfies AllFields<'load'>);
          continue;
        }
        const value = small(numbers[at++]);
        if (tag === STORE)
          requests.push({
            kind: 'store',
            buffer,
            offset,
            type,
            atomic: flag,
            value,
            site,
            ticks,
          } satisfies AllFields<'store'>);
        else
          requests.push({
            kind: 'update',
            buffer,
            offset,
            type,
            quiet: flag,
            value,
            operator: OPERATORS[numbers[at++]],
            site,
            ticks,
          } satisfies AllFields<'update'>);
      }
    }
    return { type: 'requests', requests, speculated };
  }
}

const NOTHING: [Request[], Answer[]] = [[], []];

/** Keeps whole numbers as V8's small integers, which objects hold without a box. */
function small(value: number): number {
  return (value | 0) === value ? value | 0 : value;
}
