import type { Side } from '../../protocol/traffic.ts';
import { plural } from '../../protocol/wording.ts';
import { bigEndian, type Gist, type Input, type Reader, routine } from './gist.ts';
import { quoted } from './text.ts';

const OPCODE = { text: 1, close: 8, ping: 9, pong: 10 };
const COMPRESSED = 0x40;
/** More than is shown, and less than a trace holds of one write. */
const UNMASKED_BYTES = 1024;

export class WebSocketReader implements Reader {
  next(_side: Side, input: Input): readonly Gist[] | undefined {
    const { bytes } = input;
    const [first, second] = [bytes.charCodeAt(0), bytes.charCodeAt(1)];
    // Zeros are bytes that the trace does not hold.
    if (first === 0 && second === 0) return input.drop();
    const short = second & 0x7f;
    const lengthBytes = short === 126 ? 2 : short === 127 ? 8 : 0;
    const start = 2 + lengthBytes + (second & 0x80 ? 4 : 0);
    if (bytes.length < start) return undefined;
    const length = lengthBytes === 0 ? short : bigEndian(bytes, 2, lengthBytes);
    const shown = Math.min(length, UNMASKED_BYTES);
    if (bytes.length < start + shown) return undefined;
    input.take(start + length);
    const mask = bytes.slice(2 + lengthBytes, start);
    let payload = '';
    for (let at = 0; at < shown; at++)
      payload += String.fromCharCode(bytes.charCodeAt(start + at) ^ (mask.charCodeAt(at % 4) || 0));

    const opcode = first & 0x0f;
    if (opcode === OPCODE.ping || opcode === OPCODE.pong)
      return [routine('notice', opcode === OPCODE.ping ? 'a ping' : 'a pong')];
    if (opcode === OPCODE.close)
      return [{ role: 'notice', text: `a close frame${length < 2 ? '' : ` (${bigEndian(payload, 0, 2)})`}` }];
    const isText = opcode === OPCODE.text && !(first & COMPRESSED);
    const whole = shown < length ? payload.replace(/[\x80-\xff]+$/, '') : payload;
    return [{ role: 'notice', text: isText ? quoted(whole, length) : `a frame of ${plural(length, 'byte')}` }];
  }
}
