import type { Bytes } from '../../protocol/scalar.ts';
import type { Side } from '../../protocol/traffic.ts';
import { type Gist, Input, type Reader, routine } from './gist.ts';
import { beginsHttp, HttpReader } from './http.ts';
import { beginsMysql, MysqlReader } from './mysql.ts';
import { beginsPostgres, PostgresReader } from './postgres.ts';
import { beginsResp, RespReader } from './resp.ts';
import { quoted } from './text.ts';
import { WebSocketReader } from './websocket.ts';

/** How each line of the network's stand-in for a TLS handshake begins. */
const TLS_HELLO = '\x16\x03\x01{';

function readerFor(side: Side, bytes: Bytes): Reader | undefined {
  if (side === 'server') return beginsMysql(bytes) ? new MysqlReader() : undefined;
  if (beginsHttp(bytes)) return new HttpReader();
  if (beginsResp(bytes)) return new RespReader();
  return beginsPostgres(bytes) ? new PostgresReader() : undefined;
}

/** Turns what is sent on one connection into a few words for each message. It knows the protocol by its first bytes. */
export class Conversation {
  #reader: Reader | undefined;
  readonly #inputs: Record<Side, Input> = { client: new Input(), server: new Input() };

  /** The messages that one write completes. `bytes` is the beginning of its `length` bytes. */
  hear(side: Side, bytes: Bytes, length = bytes.length): Gist[] {
    if (length === 0) return [];
    if (bytes.startsWith(TLS_HELLO)) {
      const end = bytes.indexOf('\n') + 1 || length;
      return [routine('notice', 'a TLS hello'), ...this.hear(side, bytes.slice(end), length - end)];
    }
    this.#reader ??= readerFor(side, bytes);
    if (this.#reader === undefined) return [{ role: 'notice', text: quoted(bytes, length) }];
    const input = this.#inputs[side];
    input.add(bytes, length);
    const gists: Gist[] = [];
    while (input.bytes !== '' && this.#reader !== undefined) {
      const found = this.#reader.next(side, input);
      if (found === undefined) break;
      gists.push(...found);
      const successor: Reader['successor'] = this.#reader.successor;
      if (successor !== undefined) this.#reader = successor === 'websocket' ? new WebSocketReader() : undefined;
    }
    if (this.#reader === undefined) input.drop();
    return gists;
  }
}
