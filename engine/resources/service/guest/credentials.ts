import type { Bytes } from '../../../protocol/scalar.ts';
import type { Credential } from '../calls.ts';

// Each pattern ends with its group, which is the secret. That may be cut short by the end of a write.

const BULK = String.raw`\$\d+\r\n`;
const AUTH = String.raw`\$4\r\nauth\r\n`;

const IN_TEXT = [
  new RegExp(String.raw`\*2\r\n${AUTH}${BULK}([^\r]+)`, 'gi'),
  new RegExp(
    String.raw`(?:\*3|hello\r\n\$1\r\n\d|setname\r\n${BULK}\S*)\r\n${AUTH}${BULK}\S*\r\n${BULK}([^\r]+)`,
    'gi',
  ),
  /(?:^|\r\n)(?:auth(?: \S+)?|hello \d auth \S+) (\S+)/gi,
  /\r\n(?:proxy-)?authorization: *(?:\w+ +)?([^\r]+)/gi,
  /\r\n(?:x-)?(?:api-key|auth-token): *([^\r]+)/gi,
  /\b(?:password|identified by) '([^']+)/gi,
];

/** The gateway logs in to Postgres itself, and asks the program only in this way. */
const POSTGRES_PROMPT = 'R\0\0\0\x08\0\0\0\x03';
const POSTGRES_PASSWORD = [/^p.{4}([^\0]+)/gs];

const TLS_HELLO = '\x16\x03\x01{';

/** How much of the writes before is looked at again, for a header or a command that is sent in pieces. */
const TAIL_BYTES = 4096;

/** Finds the passwords in what a program writes on one connection. */
export class CredentialFinder {
  #patterns = IN_TEXT;
  #tail: Bytes = '';
  #isNew = true;
  #mysql: 'logging in' | 'logged in' | undefined;

  heard(bytes: Bytes): void {
    if (this.#isNew && bytes.startsWith('\0\x0a', 3)) this.#mysql = 'logging in';
    this.#isNew = false;
    this.#patterns = bytes.endsWith(POSTGRES_PROMPT) ? POSTGRES_PASSWORD : IN_TEXT;
    if (this.#patterns !== IN_TEXT) this.#tail = '';
  }

  /** In order, and none overlaps another. */
  find(bytes: Bytes): Credential[] {
    this.#isNew = false;
    const scramble = this.#mysql === undefined || bytes.startsWith(TLS_HELLO) ? undefined : this.#scrambleIn(bytes);
    if (scramble !== undefined) return scramble[1] === '' ? [] : [scramble];
    const before = this.#tail.length;
    const text = this.#tail + bytes;
    this.#tail = text.slice(-TAIL_BYTES);
    const found: Credential[] = [];
    for (const match of this.#patterns.flatMap((pattern) => [...text.matchAll(pattern)])) {
      const end = match.index + match[0].length - before;
      const at = Math.max(0, end - match[1].length);
      const isApart = found.every(([other, { length }]) => end <= other || other + length <= at);
      if (end > 0 && isApart) found.push([at, bytes.slice(at, end)]);
    }
    return found.sort(([a], [b]) => a - b);
  }

  /** MySQL's login packets are those before the first command, and those of a change of user. */
  #scrambleIn(packet: Bytes): Credential | undefined {
    const isCommand = packet[3] === '\0';
    if (isCommand) this.#mysql = packet[4] === '\x11' ? 'logging in' : 'logged in';
    if (this.#mysql === 'logged in') return undefined;
    const user = isCommand ? 5 : packet.startsWith('\0'.repeat(19), 13) ? 36 : undefined;
    if (user === undefined) return [4, packet.slice(4)];
    const at = packet.indexOf('\0', user) + 2;
    return [at, at < 2 ? '' : packet.slice(at, at + packet.charCodeAt(at - 1))];
  }
}
