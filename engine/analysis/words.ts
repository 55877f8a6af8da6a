import type { Answer } from '../protocol/request.ts';
import type { Bytes } from '../protocol/scalar.ts';
import { describeFileCall, type FileCall, type FileResult } from '../resources/files/calls.ts';
import { baseName } from './names.ts';

const LONGEST_QUOTE = 40;
const LONGEST_NAME = 32;

export function quote(text: string): string {
  return unescaped(JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE - 1)}…` : text));
}

/** JSON in a string is easier to read between single quotes. */
function unescaped(text: string): string {
  return text.replace(
    /"(?:[^"\\']|\\.)*\\"(?:[^"\\']|\\.)*"/,
    (quoted) => `'${quoted.slice(1, -1).replaceAll('\\"', '"')}'`,
  );
}

/** A file call in a few words. Long names, which are mostly hashes, are cut short. */
export function fileAction(call: FileCall): string {
  const name = baseName(call.path);
  const action = unescaped(describeFileCall(call));
  return name.length > LONGEST_NAME ? action.replace(name, () => `${name.slice(0, 8)}…${name.slice(-6)}`) : action;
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
  return text.length > longest ? `${text.slice(0, longest - 1)}…` : text;
}

export function thirdPerson(action: string): string {
  return action
    .replace(/^open and empty/, 'opens and empties')
    .replace(/^(mkdir|rmdir|unlink) /, (_, verb) => (verb === 'mkdir' ? 'makes the folder ' : 'removes '))
    .replace(/^stat /, 'looks at ')
    .replace(/^(copy|empty) /, (_, verb) => `${verb.slice(0, -1)}ies `)
    .replace(/^(\w*[^s\s]) /, '$1s ');
}

export function fileText(call: FileCall, answer: Answer): string {
  const action = fileAction(call);
  const result = JSON.parse(answer as string) as FileResult;
  if (call.op === 'access' || call.op === 'type' || call.op === 'stat') {
    const name = action.slice(action.indexOf(' ') + 1);
    if ('error' in result && result.error === 'ENOENT') return `finds no ${name}`;
    if ('value' in result && call.op !== 'stat') return `finds ${name}`;
  }
  if ('error' in result) return `fails to ${action} (${result.error})`;
  const text = thirdPerson(action);
  if (call.op === 'read') return text.replace('reads', () => `reads ${bytesText(result.value as Bytes)} from`);
  return call.op === 'size' ? `${text}: ${plural(result.value as number, 'byte')}` : text;
}
