import type { Bytes } from '../../protocol/scalar.ts';
import { plural, quote, shorten } from '../../protocol/wording.ts';

// Bytes as text for people, with nothing in it that looks like a credential.

export const HIDDEN = '***';

/** No more than this is ever looked at. */
const LONGEST_READ = 4096;
const LONGEST_VALUE = 32;
const LONGEST_TARGET = 60;

const SECRET_WORD =
  'pass(?:w(?:or)?d|phrase|code)|(?<![a-z])pass(?![a-z])|pwd|secret|token|authori[sz]ation|cookie|credential|api[-_]?key|signature|jwt';
const SECRET = new RegExp(SECRET_WORD, 'i');
const SECRET_FIELD = new RegExp(
  `((?:${SECRET_WORD})[\\w-]*\\\\?["']?\\s*[:=]\\s*)("(?:[^"\\\\]|\\\\.)*"?|[^&\\r\\n]*)`,
  'gi',
);
const LOG_IN = /\b(AUTH|PASS|PASSWORD|LOGIN|Bearer|Basic) (?!authentication )[^\r\n]+/gi;
const USER_INFO = /(\/\/[^/\s:@]*:)[^/\s]*@/g;

/** Whether a name, or a statement, is about credentials. */
export const namesSecret = (text: string): boolean => SECRET.test(text);

export function withoutSecrets(text: string): string {
  return text
    .replace(SECRET_FIELD, (_, name, value) => name + (value.startsWith('"') ? `"${HIDDEN}"` : HIDDEN))
    .replace(LOG_IN, `$1 ${HIDDEN}`)
    .replace(USER_INFO, `$1${HIDDEN}@`);
}

/** The beginning of some bytes as UTF-8, or undefined if they are not text. */
export function textIn(bytes: Bytes): string | undefined {
  const start = bytes.slice(0, LONGEST_READ).replace(/(?<=.{64})\0+$/s, '');
  if (/[^\t\n\r -~\x80-\xff]/.test(start)) return undefined;
  const whole = start.length < bytes.length ? start.replace(/[\x80-\xff]+$/, '') : start;
  try {
    return decodeURIComponent(whole.replace(/[%\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`));
  } catch {
    return undefined;
  }
}

/** Such as `"pong"` or `512 bytes`. */
export function quoted(bytes: Bytes, length = bytes.length): string {
  const text = textIn(bytes);
  return text === undefined ? plural(length, 'byte') : quote(withoutSecrets(text));
}

/** A key or a value, in quotes only if it needs them. */
export function word(bytes: Bytes): string {
  const text = textIn(bytes);
  return text !== undefined && /^[^\s"']+$/.test(text) ? shorten(withoutSecrets(text), LONGEST_VALUE) : quoted(bytes);
}

/** A server's message, in one line. */
export const line = (bytes: Bytes, longest = 70): string =>
  shorten(withoutSecrets(textIn(bytes) ?? plural(bytes.length, 'byte')).replace(/\s+/g, ' '), longest);

/** What an HTTP request goes by: `POST /spend/70`. */
export const requestName = (method: string, target: string): string => `${method} ${line(target, LONGEST_TARGET)}`;
