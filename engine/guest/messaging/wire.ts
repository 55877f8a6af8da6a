/**
 * A structured clone before it becomes JSON. What JSON can hold stands for itself; all else is a list with a tag first.
 * Objects are numbered in the order in which they begin, and `again` refers to one by that number.
 */
export type Wire = null | boolean | number | string | [Tag, ...Wire[]];

export type Tag =
  | 'undefined'
  | 'number'
  | 'bigint'
  | 'again'
  /** Keys and values in turn. */
  | 'o'
  /** The items of a dense array with no other properties. */
  | 'a'
  /** The length, then keys and values in turn. */
  | 'sparse'
  | 'Map'
  | 'Set'
  | 'Date'
  | 'RegExp'
  | 'boxed'
  /** Class name, message, stack, and the cause if there is one. */
  | 'Error'
  | 'DOMException'
  /** Base64, and the most that it can grow to if it is resizable. Or null for that, and its length with the zeros that follow. */
  | 'bytes'
  /** Buffer id and size; if it can grow, also its greatest size and the id of its length. */
  | 'shared'
  /** Class name, buffer, byte offset, and length unless it grows with its buffer. */
  | 'view'
  /** A key or a WebAssembly module: its kind, and base64. */
  | 'host'
  /** The description of a transferred object, such as an AbortSignal. */
  | 'moved'
  /** An index into the ports of the message. */
  | 'port'
  /** An index into the values that a clone within one thread carries beside its text. */
  | 'carried';

export const ERROR_CLASSES: Readonly<Record<string, ErrorConstructor>> = Object.assign(Object.create(null), {
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
});

const PREVIEW_LENGTH = 60;
const PREVIEW_ITEMS = 4;

function describe(wire: Wire, depth: number): string {
  if (typeof wire === 'string') return `'${wire.slice(0, PREVIEW_LENGTH).replaceAll('\n', '\\n')}'`;
  if (!Array.isArray(wire)) return String(wire);
  const [tag, first, second] = wire;
  switch (tag) {
    case 'o': {
      if (wire.length === 1) return '{}';
      if (depth === 0) return '{…}';
      const fields: string[] = [];
      for (let index = 1; index < wire.length && fields.length < PREVIEW_ITEMS; index += 2) {
        fields.push(`${wire[index]}: ${describe(wire[index + 1], depth - 1)}`);
      }
      return `{ ${fields.join(', ')}${wire.length > 2 * PREVIEW_ITEMS + 1 ? ', …' : ''} }`;
    }
    case 'a': {
      if (depth === 0) return '[…]';
      const items = wire.slice(1, PREVIEW_ITEMS + 1).map((item) => describe(item, depth - 1));
      return `[${items.join(', ')}${wire.length > PREVIEW_ITEMS + 1 ? ', …' : ''}]`;
    }
    case 'number':
    case 'host':
    case 'view':
      return String(first);
    case 'bigint':
      return `${first}n`;
    case 'boxed':
      return describe(first, depth);
    case 'Error':
    case 'DOMException':
      return typeof second === 'string' ? `${first}: ${second}` : String(first);
    case 'bytes':
      return 'ArrayBuffer';
    case 'shared':
      return 'SharedArrayBuffer';
    case 'port':
      return 'MessagePort';
    case 'sparse':
      return '[…]';
    case 'again':
      return '…';
    default:
      return tag;
  }
}

/** A cloned value in a few words, for people. */
export function preview(wire: Wire): string {
  return shorten(describe(wire, 2));
}

export function shorten(text: string): string {
  return text.length > PREVIEW_LENGTH ? `${text.slice(0, PREVIEW_LENGTH - 1)}…` : text;
}
