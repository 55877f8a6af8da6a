import type { Bytes } from './scalar.ts';

const LONGEST_QUOTE = 40;

export const baseName = (file: string): string => file.split(/[\\/]/).pop() as string;

export function quote(text: string): string {
  return unescaped(JSON.stringify(shorten(text, LONGEST_QUOTE)));
}

/** JSON in a string is easier to read between single quotes. */
export function unescaped(text: string): string {
  return text.replace(
    /"(?:[^"\\']|\\.)*\\"(?:[^"\\']|\\.)*"/,
    (quoted) => `'${quoted.slice(1, -1).replaceAll('\\"', '"')}'`,
  );
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export const milliseconds = (ms: number): string => `${Math.round(ms * 10) / 10} ms`;

/** Such as `a, b and c`, or `a, b, c and 97 more`. */
export function listOf(items: readonly string[], most = 4): string {
  const shown = items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}

export function bytesText(bytes: Bytes): string {
  const isText = bytes.length <= 4 * LONGEST_QUOTE && /^[\t\n\r -~]*$/.test(bytes);
  return isText ? quote(bytes) : plural(bytes.length, 'byte');
}

/** A message in one line. Node's assertions put the values on later lines. */
export function headline(message: string, longest = 110): string {
  const lines = message.split('\n').map((line) => line.trim());
  // A diff does not survive being put on one line.
  const isDiff = lines.some((line) => line.startsWith('+ actual - expected'));
  const text =
    isDiff || !lines[0].endsWith(':') ? lines[0].replace(/:$/, '') : lines.filter((line) => line !== '').join(' ');
  return shorten(text, longest);
}

export const shorten = (text: string, longest: number): string =>
  text.length > longest ? `${text.slice(0, longest - 1)}…` : text;

/** Bytes in at most `longest` characters. */
export function bytesLabel(bytes: Bytes, longest: number): string {
  const isText = /^[\t\n\r -~]*$/.test(bytes.slice(0, 200));
  return isText ? shorten(quote(bytes), longest) : `${bytes.length} B`;
}
