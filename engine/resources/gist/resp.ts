import type { Bytes } from '../../protocol/scalar.ts';
import type { Side } from '../../protocol/traffic.ts';
import { plural, shorten } from '../../protocol/wording.ts';
import type { Gist, Input, Reader, Statement } from './gist.ts';
import { HIDDEN, line, namesSecret, word } from './text.ts';

// Redis's protocol, versions 2 and 3.

const LONGEST_COMMAND = 80;
const LONGEST_REPLY = 48;
const DEEPEST = 16;
const LONGEST_INPUT = 2 ** 18;

const setOf = (names: string): ReadonlySet<string> => new Set(names.split(/\s+/));

const SET_UP = setOf('HELLO AUTH CLIENT INFO SELECT COMMAND READONLY QUIT');
/** Any argument of these may be a password. */
const LOGS_IN = setOf('HELLO AUTH ACL MIGRATE');
const READS =
  setOf(`GET MGET EXISTS STRLEN GETRANGE GETBIT TTL PTTL TYPE HGET HMGET HGETALL HEXISTS HKEYS HVALS HLEN LLEN
  LINDEX LRANGE LPOS SCARD SISMEMBER SMISMEMBER SMEMBERS SRANDMEMBER ZCARD ZCOUNT ZRANK ZSCORE ZRANGE ZREVRANGE
  ZRANGEBYSCORE XLEN XRANGE PFCOUNT JSON.GET`);
const OVERWRITES = setOf('SET SETEX PSETEX MSET HSET HMSET LSET JSON.SET');
const UPDATES =
  setOf(`DEL UNLINK INCR INCRBY INCRBYFLOAT DECR DECRBY APPEND GETSET GETDEL SETNX SETBIT EXPIRE PEXPIRE PERSIST
  RENAME HDEL HINCRBY HINCRBYFLOAT HSETNX LPUSH RPUSH LPOP RPOP BLPOP BRPOP LREM LTRIM LMOVE RPOPLPUSH SADD SREM SPOP
  ZADD ZREM ZINCRBY ZPOPMIN ZPOPMAX ZREMRANGEBYSCORE XADD XDEL PFADD`);
const ALL_KEYS = setOf('MGET EXISTS DEL UNLINK');
const TRANSACTIONS: Readonly<Record<string, Statement['transaction']>> = {
  MULTI: 'begin',
  EXEC: 'commit',
  DISCARD: 'rollback',
};

interface Value {
  readonly type: string;
  readonly text: Bytes | null;
  readonly items: readonly Value[] | undefined;
  readonly end: number;
}

export const beginsResp = (bytes: Bytes): boolean => /^\*\d+\r\n\$\d+\r\n/.test(bytes);

function valueAt(bytes: Bytes, at: number, depth = 0): Value | 'incomplete' | 'foreign' {
  if (at >= bytes.length) return 'incomplete';
  const type = bytes[at];
  if (!'+-:$*_,#!=(%~>'.includes(type) || depth > DEEPEST) return 'foreign';
  const lineEnd = bytes.indexOf('\r\n', at);
  if (lineEnd < 0) return 'incomplete';
  const text = bytes.slice(at + 1, lineEnd);
  let end = lineEnd + 2;
  if (!'$!=*%~>'.includes(type)) return { type, text: type === '_' ? null : text, items: undefined, end };
  if (!/^-?\d+$/.test(text)) return 'foreign';
  const size = Number(text);
  if (size < 0) return { type, text: null, items: undefined, end };
  if ('$!='.includes(type)) {
    if (end + size > bytes.length && bytes.length < LONGEST_INPUT) return 'incomplete';
    return { type, text: bytes.slice(end, end + size), items: undefined, end: end + size + 2 };
  }
  const items: Value[] = [];
  while (items.length < (type === '%' ? 2 * size : size)) {
    const item = valueAt(bytes, end, depth + 1);
    // What has been read of a long list will do.
    if (item === 'foreign' || (item === 'incomplete' && bytes.length >= LONGEST_INPUT))
      return { type, text: null, items, end: bytes.length };
    if (item === 'incomplete') return item;
    items.push(item);
    end = item.end;
  }
  return { type, text: null, items, end };
}

const isError = ({ type }: Value): boolean => type === '-' || type === '!';

/** What follows the name of a credential is hidden. */
function wordsOf(values: readonly Value[]): string[] {
  const shown = values.slice(0, LONGEST_COMMAND / 2);
  const named = shown.findIndex(
    ({ text }) => namesSecret(text?.slice(0, 100) ?? '') || text === 'requirepass' || text === 'masterauth',
  );
  return shown.map((value, at) => (named >= 0 && at > named ? HIDDEN : textOf(value)));
}

function textOf(value: Value): string {
  if (value.items !== undefined) {
    const list = `[${wordsOf(value.items).join(', ')}]`;
    return list.length > LONGEST_REPLY ? plural(value.items.length, 'item') : list;
  }
  if (value.text === null) return 'nil';
  return isError(value) ? `error: ${line(value.text)}` : word(value.text);
}

function statementOf(name: string, args: readonly Value[]): Statement {
  const keys = (ALL_KEYS.has(name) ? args : args.slice(0, 1)).map(textOf);
  const isConditional = name === 'SET' && args.slice(2).some(({ text }) => /^(NX|XX|GET)$/i.test(text ?? ''));
  const updates = UPDATES.has(name) || isConditional;
  return {
    shape: name,
    reads: READS.has(name) || updates ? keys : [],
    writes: OVERWRITES.has(name) || updates ? keys : [],
    rows: /^H(GET|SET|INCRBY|DEL|EXISTS)$/.test(name) && args.length > 1 ? `field = '${textOf(args[1])}'` : '',
    transaction: TRANSACTIONS[name],
  };
}

export class RespReader implements Reader {
  /** The commands that have no reply yet. */
  readonly #asked: { readonly name: string; readonly isSecret: boolean }[] = [];
  #hasSubscribed = false;

  next(side: Side, input: Input): readonly Gist[] | undefined {
    const value = valueAt(input.bytes, 0);
    if (value === 'foreign') return input.drop();
    if (value === 'incomplete') return input.bytes.length < LONGEST_INPUT ? undefined : input.drop();
    input.take(value.end);
    return [side === 'client' ? this.#command(value) : this.#answer(value)];
  }

  #command({ items = [] }: Value): Gist {
    const name = word(items[0]?.text ?? '').toUpperCase();
    const args = items.slice(1);
    const isSecret =
      LOGS_IN.has(name) || name === 'CONFIG' || args.some(({ text }) => namesSecret(text?.slice(0, 100) ?? ''));
    this.#asked.push({ name, isSecret });
    this.#hasSubscribed ||= name.endsWith('SUBSCRIBE');
    const text = shorten([name, ...(LOGS_IN.has(name) ? [] : wordsOf(args))].join(' '), LONGEST_COMMAND);
    return { role: 'request', text, isRoutine: SET_UP.has(name), statement: statementOf(name, args) };
  }

  #answer(value: Value): Gist {
    const kind = value.items?.[0]?.text?.toUpperCase() ?? '';
    const isPushed = value.type === '>' || (this.#hasSubscribed && /^[PS]?(MESSAGE|(UN)?SUBSCRIBE)$/.test(kind));
    // Of the confirmations of one SUBSCRIBE, the first counts as its reply.
    const asked = isPushed && kind !== this.#asked[0]?.name ? undefined : this.#asked.shift();
    const isHidden = asked?.isSecret && !isError(value) && value.text !== 'OK' && value.type !== ':';
    const text = isHidden && (value.text ?? value.items) !== undefined ? HIDDEN : textOf(value);
    return { role: asked === undefined ? 'notice' : 'reply', text, isError: isError(value) };
  }
}
