import type { Bytes } from '../../protocol/scalar.ts';
import type { Side } from '../../protocol/traffic.ts';
import { type Gist, type Input, type Reader, routine, UNSEEN } from './gist.ts';
import { line, quoted, requestName, textIn } from './text.ts';

const REQUEST_LINE = /^([A-Z-]{3,12}) (\S+) HTTP\/1\.\d\r?\n/;
const STATUS_LINE = /^HTTP\/1\.\d (\d{3}) ?([^\r\n]*)/;
const LONGEST_HEAD = 2 ** 16;

export const beginsHttp = (bytes: Bytes): boolean =>
  REQUEST_LINE.test(bytes) || /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) \/\S{200}/.test(bytes);

const headerOf = (head: Bytes, name: string): string | undefined =>
  new RegExp(`^${name}: *([^\\r\\n]*)`, 'im').exec(head)?.[1];

/** HTTP/1. Of the headers and of a request's body nothing is shown, since that is where credentials go. */
export class HttpReader implements Reader {
  successor: Reader['successor'];
  readonly #methods: string[] = [];
  readonly #within: Record<Side, 'head' | 'chunks' | 'rest'> = { client: 'head', server: 'head' };

  next(side: Side, input: Input): readonly Gist[] | undefined {
    const isNew = (side === 'client' ? REQUEST_LINE : STATUS_LINE).test(input.bytes);
    if (this.#within[side] === 'head' || isNew) return this.#head(side, input);
    const body = this.#within[side] === 'rest' ? input.take(input.bytes.length) : this.#chunk(side, input);
    if (body === undefined) return undefined;
    if (body === '') return [routine('notice', 'the end of the body')];
    return side === 'client' ? [] : [{ role: 'notice', text: quoted(body) }];
  }

  #head(side: Side, input: Input): readonly Gist[] | undefined {
    const end = /\r?\n\r?\n/.exec(input.bytes);
    if (end === null && !input.bytes.includes(UNSEEN) && input.bytes.length < LONGEST_HEAD) return undefined;
    const head = input.take(end === null ? input.bytes.length : end.index + end[0].length);
    this.#within[side] = 'head';
    return side === 'client' ? this.#request(head, input) : this.#response(head, input);
  }

  #request(head: Bytes, input: Input): readonly Gist[] {
    const [, method, target] = /^([A-Z-]{3,12}) ([!-\xff]+)/.exec(head) ?? [];
    if (method === undefined) return [];
    this.#methods.push(method);
    this.#body('client', head, input);
    return [{ role: 'request', text: requestName(method, target) }];
  }

  #response(head: Bytes, input: Input): readonly Gist[] {
    const [, code, reason] = STATUS_LINE.exec(head) ?? [];
    if (code === undefined) return [];
    const status = `${code} ${line(reason)}`.trim();
    if (code < '200' && code !== '101') return [routine('notice', status)];
    const method = this.#methods.shift();
    if (code === '101' || (method === 'CONNECT' && code < '300')) {
      this.successor = /websocket/i.test(headerOf(head, 'upgrade') ?? '') ? 'websocket' : 'unknown';
      return [routine('reply', status)];
    }
    const body = method === 'HEAD' || code === '204' || code === '304' ? '' : this.#body('server', head, input);
    const isTelling = body !== '' && body !== reason && textIn(body) !== undefined && !/^\s*</.test(body);
    return [{ role: 'reply', text: isTelling ? `${code} ${quoted(body)}` : status, isError: code >= '500' }];
  }

  /** As much of the body as has come with its head. */
  #body(side: Side, head: Bytes, input: Input): Bytes {
    if (/chunked/i.test(headerOf(head, 'transfer-encoding') ?? '')) {
      this.#within[side] = 'chunks';
      let body = '';
      while (this.#within[side] === 'chunks') {
        const chunk = this.#chunk(side, input);
        if (chunk === undefined) break;
        body += chunk;
      }
      return body;
    }
    const length = headerOf(head, 'content-length');
    if (length !== undefined || side === 'client')
      return input.take(Math.max(0, Number.parseInt(length ?? '', 10) || 0));
    this.#within[side] = 'rest';
    return input.take(input.bytes.length);
  }

  /** Empty for the last one. */
  #chunk(side: Side, input: Input): Bytes | undefined {
    const [sizeLine, digits] = /^([\da-f]{1,12})(?:;[^\r\n]*)?\r\n/i.exec(input.bytes) ?? [];
    if (sizeLine === undefined) return /^[\da-f]{0,12}\r?$/i.test(input.bytes) ? undefined : input.drop();
    const size = Number.parseInt(digits, 16);
    input.take(sizeLine.length);
    if (size > 0) return input.take(size + 2).slice(0, size);
    input.take(/^(?:[^\r\n]+\r\n)*\r\n/.exec(input.bytes)?.[0].length ?? 0);
    this.#within[side] = 'head';
    return '';
  }
}
