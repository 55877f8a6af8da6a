import type { Bytes } from '../../protocol/scalar.ts';
import type { Side } from '../../protocol/traffic.ts';
import { plural } from '../../protocol/wording.ts';
import { bigEndian, type Gist, type Input, type Reader, routine } from './gist.ts';
import { literal, MOST_ROWS, queryGist, rowsText } from './sql.ts';
import { line, quoted, word } from './text.ts';

const PROTOCOL = 3;
/** In place of the protocol's version: a request for TLS, or to cancel. */
const SPECIAL = 1234;
const CANCEL = 5678;
const NULL_LENGTH = 0xffff_ffff;
const LONGEST_READ = 2048;

export const beginsPostgres = (bytes: Bytes): boolean =>
  bigEndian(bytes, 0, 2) === 0 && [PROTOCOL, SPECIAL].includes(bigEndian(bytes, 4, 2));

/** A count, and that many values, each after its length. */
function valuesAt(body: Bytes, start: number): (Bytes | null)[] {
  const values: (Bytes | null)[] = [];
  for (let left = bigEndian(body, start, 2), at = start + 2; left > 0 && at + 4 <= body.length; left--) {
    const length = bigEndian(body, at, 4);
    values.push(length === NULL_LENGTH ? null : body.slice(at + 4, at + 4 + length));
    at += 4 + (length === NULL_LENGTH ? 0 : length);
  }
  return values;
}

/** All that the client sends up to a Sync is one request, and all that the server sends up to ReadyForQuery its reply. */
export class PostgresReader implements Reader {
  #hasStarted = false;
  #asksForTls = false;
  readonly #prepared = new Map<string, Bytes>();
  #bound: Gist | undefined;
  #executed: Gist[] = [];
  #columns: string[] = [];
  #rows: (Bytes | null)[][] = [];
  #count = 0;
  #result = '';
  #isError = false;

  next(side: Side, input: Input): readonly Gist[] | undefined {
    if (side === 'client' && !this.#hasStarted) return this.#start(input);
    if (side === 'server' && this.#asksForTls) {
      this.#asksForTls = false;
      return [routine('reply', input.take(1) === 'S' ? 'yes' : 'no')];
    }
    const { bytes } = input;
    if (bytes.length < 5) return undefined;
    const length = 1 + bigEndian(bytes, 1, 4);
    if (length < 5 || !/^\w/.test(bytes)) return input.drop();
    if (bytes.length < Math.min(length, LONGEST_READ)) return undefined;
    const body = input.take(length).slice(5);
    return side === 'client' ? this.#fromClient(bytes[0], body) : this.#fromServer(bytes[0], body);
  }

  #start(input: Input): readonly Gist[] | undefined {
    if (input.bytes.length < 8) return undefined;
    const message = input.take(Math.max(8, bigEndian(input.bytes, 0, 4)));
    this.#hasStarted = bigEndian(message, 4, 2) !== SPECIAL;
    if (this.#hasStarted) return [routine('request', 'a Postgres start-up')];
    if (bigEndian(message, 6, 2) === CANCEL) return [{ role: 'notice', text: 'a request to cancel a statement' }];
    this.#asksForTls = true;
    return [routine('request', 'a request for TLS')];
  }

  #fromClient(type: string, body: Bytes): readonly Gist[] {
    const [first, second = ''] = body.split('\0', 2);
    switch (type) {
      case 'Q':
        return [queryGist(first)];
      case 'P':
        this.#prepared.set(first, second);
        return [];
      case 'B': {
        const formats = first.length + second.length + 2;
        const values = valuesAt(body, formats + 2 + 2 * bigEndian(body, formats, 2));
        this.#bound = queryGist(this.#prepared.get(second) ?? `EXECUTE ${second}`, values.map(literal));
        return [];
      }
      case 'E':
        if (this.#bound !== undefined) this.#executed.push(this.#bound);
        return [];
      case 'H':
      case 'S': {
        // Only a Sync is answered with ReadyForQuery.
        const asked = this.#executed.map((gist): Gist => ({ ...gist, role: 'notice' }));
        this.#executed = [];
        if (type === 'H') return asked;
        return [...asked.slice(0, -1), { ...(asked.at(-1) ?? routine('request', 'a Sync')), role: 'request' }];
      }
      case 'p':
        return [routine('notice', 'its credentials')];
      case 'X':
        return [routine('notice', 'a goodbye')];
      default:
        return [];
    }
  }

  #fromServer(type: string, body: Bytes): readonly Gist[] {
    switch (type) {
      case 'R':
        return bigEndian(body, 0, 4) === 0 ? [] : [routine('notice', 'a step of the log-in')];
      case 'T':
        this.#columns = [...body.slice(2).matchAll(/([^\0]*)\0.{18}/gs)].map(([, name]) => name);
        return [];
      case 'D':
        if (++this.#count <= MOST_ROWS) this.#rows.push(valuesAt(body, 0));
        return [];
      case 'C':
        this.#complete(body.slice(0, -1));
        return [];
      case 'E':
        this.#result = `error: ${line(/\0M([^\0]*)/.exec(body)?.[1] ?? '')}`;
        this.#isError = true;
        // After this the server hangs up.
        return /^S(FATAL|PANIC)/.test(body) ? this.#reply() : [];
      case 'A': {
        const [channel, payload = ''] = body.slice(4).split('\0');
        return [{ role: 'notice', text: `the notification ${word(channel)} ${quoted(payload)}` }];
      }
      case 'Z':
        return this.#reply();
      default:
        return [];
    }
  }

  #complete(tag: string): void {
    const changed = /^(?:INSERT \d+|UPDATE|DELETE|MERGE|COPY) (\d+)$/.exec(tag)?.[1];
    if (this.#count > 0 || tag.startsWith('SELECT')) this.#result = rowsText(this.#columns, this.#rows, this.#count);
    else if (changed !== undefined) this.#result = plural(Number(changed), 'row');
    else if (tag === 'ROLLBACK') this.#result = 'rolled back';
    [this.#rows, this.#count] = [[], 0];
  }

  #reply(): readonly Gist[] {
    const reply: Gist = { role: 'reply', text: this.#result, isError: this.#isError };
    [this.#rows, this.#count, this.#result, this.#isError] = [[], 0, '', false];
    return [reply];
  }
}
