import type { Bytes } from '../../protocol/scalar.ts';
import type { Side } from '../../protocol/traffic.ts';
import { plural } from '../../protocol/wording.ts';
import { type Gist, type Input, littleEndian, type Reader, routine } from './gist.ts';
import { MOST_ROWS, queryGist, rowsText } from './sql.ts';
import { line } from './text.ts';

const COMMAND = { quit: 0x01, query: 0x03, prepare: 0x16, execute: 0x17, longData: 0x18, close: 0x19 };
const [OK, NULL, EOF, ERROR] = [0x00, 0xfb, 0xfe, 0xff];
const LONGEST_READ = 2048;

/** The server speaks first: a packet numbered 0, with the protocol's version and then its own. */
export const beginsMysql = (bytes: Bytes): boolean => /^.\0\0\0\n\d+\.\d+/s.test(bytes);

/** An integer of variable width, and where it ends. */
function integerAt(body: Bytes, at: number): [value: number, end: number] {
  const first = body.charCodeAt(at);
  const width = [2, 3, 8][first - 0xfc] ?? 0;
  return [width === 0 ? first : littleEndian(body, at + 1, width), at + 1 + width];
}

function stringsOf(body: Bytes): (Bytes | null)[] {
  const strings: (Bytes | null)[] = [];
  for (let at = 0; at < body.length; ) {
    const isNull = body.charCodeAt(at) === NULL;
    const [length, start] = isNull ? [0, at + 1] : integerAt(body, at);
    strings.push(isNull ? null : body.slice(start, start + length));
    at = start + length;
  }
  return strings;
}

interface ResultSet {
  readonly width: number;
  readonly columns: string[];
  readonly rows: (Bytes | null)[][];
  count: number;
  mayHaveSeparator: boolean;
}

/** A prepared statement is shown without its parameters, and its rows are only counted. */
export class MysqlReader implements Reader {
  /** The command that has no reply yet, and its argument. */
  #command: { readonly code: number; readonly argument: Bytes } | undefined;
  #hasCommands = false;
  readonly #prepared = new Map<number, Bytes>();
  #set: ResultSet | undefined;

  next(side: Side, input: Input): readonly Gist[] | undefined {
    const { bytes } = input;
    if (bytes.length < 4) return undefined;
    const length = 4 + littleEndian(bytes, 0, 3);
    if (length === 4 && bytes[3] === '\0') return input.drop();
    if (bytes.length < Math.min(length, LONGEST_READ)) return undefined;
    const body = input.take(length).slice(4);
    if (side === 'client' && bytes[3] === '\0') return [this.#ask(body.charCodeAt(0), body.slice(1))];
    if (side === 'server' && body.charCodeAt(0) === ERROR)
      return this.#reply(`error: ${line(body.slice(3).replace(/^#\w{5}/, ''))}`, true);
    if (!this.#hasCommands) return [routine('notice', 'a step of the MySQL log-in')];
    return side === 'server' && this.#command !== undefined ? this.#answer(this.#command, body) : [];
  }

  #ask(code: number, argument: Bytes): Gist {
    this.#hasCommands = true;
    if (code === COMMAND.quit) return routine('notice', 'a goodbye');
    if (code === COMMAND.close || code === COMMAND.longData) return routine('notice', 'a MySQL command');
    this.#command = { code, argument };
    // A query may follow an empty list of attributes.
    if (code === COMMAND.query) return queryGist(argument.startsWith('\0\x01') ? argument.slice(2) : argument);
    if (code === COMMAND.execute) return queryGist(this.#prepared.get(littleEndian(argument, 0, 4)) ?? 'EXECUTE');
    return routine('request', code === COMMAND.prepare ? 'a statement to prepare' : 'a MySQL command');
  }

  #answer({ code, argument }: { code: number; argument: Bytes }, body: Bytes): readonly Gist[] {
    const set = this.#set;
    const first = body.charCodeAt(0);
    if (set === undefined && first === OK) {
      if (code === COMMAND.prepare) this.#prepared.set(littleEndian(body, 1, 4), argument);
      const [changed] = code === COMMAND.prepare ? [0] : integerAt(body, 1);
      return this.#reply(changed > 0 ? plural(changed, 'row') : '');
    }
    if (set === undefined) {
      this.#set = { width: integerAt(body, 0)[0], columns: [], rows: [], count: 0, mayHaveSeparator: true };
    } else if (set.columns.length < set.width) {
      set.columns.push(stringsOf(body)[4] ?? '');
    } else {
      const isSeparator = set.mayHaveSeparator && first === EOF && body.length === 5;
      set.mayHaveSeparator = false;
      if (isSeparator) return [];
      if (first === EOF) return this.#reply(rowsText(set.columns, set.rows, set.count));
      if (++set.count <= MOST_ROWS && code === COMMAND.query) set.rows.push(stringsOf(body));
    }
    return [];
  }

  #reply(text: string, isError = false): readonly Gist[] {
    const role = this.#command === undefined ? 'notice' : 'reply';
    [this.#command, this.#set] = [undefined, undefined];
    return [{ role, text, isError }];
  }
}
