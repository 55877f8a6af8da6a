import { copyOf, elementsOver, pull, pullUntil, push } from './bulk.ts';
import { apply, lengthOf, type TypedArray } from './native.ts';
import { type Method, toInteger, unobserved, whenSharing } from './patch.ts';
import { type Layout, sharedLayout } from './region.ts';
import { onSharedView, type SharedMethod } from './view-methods.ts';

// Buffer's methods are Node's own code, which is not instrumented. Like that code, these go byte by byte.

const ENCODINGS = ['ascii', 'base64', 'base64url', 'hex', 'latin1', 'ucs2', 'utf8'];
const prototype: object = Buffer.prototype;

function method(name: PropertyKey, shared: SharedMethod<Buffer>): void {
  onSharedView(prototype, name, shared);
}

function pullIfShared(view: unknown, start?: number, end?: number): void {
  const layout = sharedLayout(view);
  if (layout) pull(layout, start, end);
}

function integerOr(value: unknown, fallback: number): number {
  return value === undefined ? fallback : toInteger(value);
}

function widthOf(name: string): number | undefined {
  if (name.includes('Float')) return 4;
  if (name.includes('Double')) return 8;
  const bits = /\d+/.exec(name);
  return bits ? Number(bits[0]) / 8 : undefined;
}

function installNumbers(): void {
  for (const name of Object.getOwnPropertyNames(prototype)) {
    const width = widthOf(name);
    if (/^read[A-Z]/.test(name)) {
      method(name, (layout, view, args, native) => {
        // The first call only checks the arguments.
        apply(native, view, args);
        const start = integerOr(args[0], 0);
        pull(layout, start, start + (width ?? (args[1] as number)));
        return apply(native, view, args);
      });
    } else if (/^write[A-Z]/.test(name)) {
      method(name, (layout, view, args, native) => {
        const end = apply(native, view, args) as number;
        push(layout, integerOr(args[1], 0), end);
        return end;
      });
    }
  }
}

const writeString: SharedMethod<Buffer> = (layout, view, args, native) => {
  const written = unobserved(native, view, args) as number;
  // In the place of the offset, `write` also takes an encoding.
  const start = Buffer.isEncoding(args[1] as string) ? 0 : toInteger(args[1]);
  push(layout, start, start + written);
  return written;
};

function installText(): void {
  method('toString', (layout, view, [encoding, from, to], native) => {
    const start = integerOr(from, 0);
    const end = integerOr(to, layout.length);
    pull(layout, start, end);
    return unobserved(native, view, [encoding instanceof Object ? `${encoding}` : encoding, start, end]);
  });
  Object.defineProperty(prototype, 'toLocaleString', { value: Buffer.prototype.toString });
  method('write', writeString);
  for (const encoding of ENCODINGS) {
    method(`${encoding}Write`, writeString);
    method(`${encoding}Slice`, (layout, view, args, native) => {
      apply(native, view, args);
      pull(layout, integerOr(args[0], 0), integerOr(args[1], layout.length));
      return apply(native, view, args);
    });
  }
  method('toJSON', (layout, _view, args, native) => apply(native, copyOf(layout), args));
}

/** Pulls just the bytes that a search reads, up to the end of its first match. */
function pullSearched(layout: Layout, args: unknown[], direction: 1 | -1): void {
  const [wanted, second, third] = args;
  const encoding = (typeof second === 'string' ? second : third) as BufferEncoding | undefined;
  const bytewise = encoding === undefined || (Buffer.isEncoding(encoding) && !/2|16/.test(encoding));
  // Newer versions of Node also take an end, before the encoding.
  if (!bytewise || args.length > 3) {
    pull(layout);
    return;
  }
  let needle = wanted as ArrayLike<number>;
  if (typeof wanted === 'number') needle = [wanted & 255];
  else if (typeof wanted === 'string') needle = Buffer.from(wanted, encoding);
  if (needle.length === 0) return;
  const given = typeof second === 'string' ? Number.NaN : Math.trunc(+(second as number));
  const fallback = direction > 0 ? 0 : layout.length;
  const from = Number.isNaN(given) ? fallback : given < 0 ? layout.length + given : given;
  const matchesAt = (scratch: TypedArray, start: number): boolean => {
    for (let index = 0; index < needle.length; index++) if (scratch[start + index] !== needle[index]) return false;
    return true;
  };
  if (direction > 0) {
    const first = Math.max(from, 0);
    const last = needle.length - 1;
    pullUntil(
      layout,
      first,
      1,
      needle[last],
      (scratch, index) => index - last >= first && matchesAt(scratch, index - last),
    );
  } else if (from >= 0) {
    const end = Math.min(from + needle.length, layout.length);
    pullUntil(
      layout,
      end - 1,
      -1,
      needle[0],
      (scratch, index) => index + needle.length <= end && matchesAt(scratch, index),
    );
  }
}

function installComparisons(): void {
  for (const name of ['indexOf', 'includes', 'lastIndexOf']) {
    whenSharing(prototype, name, (native, view, args) => {
      const layout = sharedLayout(view);
      pullIfShared(args[0]);
      if (layout) {
        unobserved(native, view, args);
        pullSearched(layout, args, name === 'lastIndexOf' ? -1 : 1);
      }
      return unobserved(native, view, args);
    });
  }
  whenSharing(prototype, 'equals', (native, view, args) => {
    if ((view as Buffer).length === (args[0] as Buffer | undefined)?.length)
      for (const side of [view, args[0]]) pullIfShared(side);
    return apply(native, view, args);
  });
  whenSharing(prototype, 'compare', (native, view, args) => {
    apply(native, view, args);
    const [target, targetStart, targetEnd, start, end] = args as [unknown, ...(number | undefined)[]];
    pullIfShared(view, start, end);
    pullIfShared(target, targetStart, targetEnd);
    return apply(native, view, args);
  });
  whenSharing(Buffer, 'compare', (native, self, args) => {
    for (const side of args.slice(0, 2)) pullIfShared(side);
    return apply(native, self, args);
  });
}

function copy(native: Method, source: unknown, args: unknown[]): unknown {
  const [from, to] = [sharedLayout(source), sharedLayout(args[0])];
  if (!from && !to) return apply(native, source, args);
  const targetStart = integerOr(args[1], 0);
  const start = integerOr(args[2], 0);
  const numbers = [args[0], targetStart, start, args[3] === undefined ? undefined : toInteger(args[3])];
  // The first call checks the arguments and counts the bytes; all that it writes is written again.
  const count = unobserved(native, source, numbers) as number;
  if (from) {
    pull(from, ...elementsOver(from.kind, start, start + count));
    unobserved(native, source, numbers);
  }
  if (to) push(to, ...elementsOver(to.kind, targetStart, targetStart + count));
  return count;
}

/** `value`, or a private Buffer if it is a shared one. */
function privateBytes(value: unknown, most = Infinity): unknown {
  const layout = sharedLayout(value);
  if (!layout?.indexed) return value;
  return Object.setPrototypeOf(copyOf(layout, 0, Math.min(layout.length, most)), Object.getPrototypeOf(value));
}

function installCopies(): void {
  whenSharing(prototype, 'copy', copy);

  whenSharing(prototype, 'fill', (native, view, [value, ...rest]) => {
    const result = apply(native, view, [privateBytes(value), ...rest]);
    const layout = sharedLayout(view);
    const [start, end] = rest;
    if (layout && typeof start === 'number') push(layout, start, typeof end === 'number' ? end : layout.length);
    else if (layout) push(layout);
    return result;
  });

  for (const name of ['swap16', 'swap32', 'swap64']) {
    method(name, (layout, view, args, native) => {
      pull(layout);
      apply(native, view, args);
      push(layout);
      return view;
    });
  }

  whenSharing(Buffer, 'from', (native, self, [value, ...rest]) => apply(native, self, [privateBytes(value), ...rest]));
  whenSharing(Buffer, 'alloc', (native, self, [size, fill, encoding]) =>
    apply(native, self, [size, privateBytes(fill), encoding]),
  );
  whenSharing(Buffer, 'copyBytesFrom', (native, self, args) => {
    const start = integerOr(args[1], 0);
    pullIfShared(args[0], start, start + integerOr(args[2], Infinity));
    return unobserved(native, self, args);
  });
  whenSharing(Buffer, 'concat', (native, self, [list, total]) => {
    if (!Array.isArray(list)) return apply(native, self, [list, total]);
    let room = typeof total === 'number' ? total : Infinity;
    const parts = list.map((part) => {
      const copied = privateBytes(part, Math.max(room, 0));
      if (copied instanceof Uint8Array) room -= lengthOf(copied);
      return copied;
    });
    return apply(native, self, [parts, total]);
  });
}

/** The text codecs that newer versions of V8 give every Uint8Array. */
function installByteCodecs(): void {
  for (const name of ['toHex', 'toBase64']) {
    onSharedView(Uint8Array.prototype, name, (layout, _view, args, native) => apply(native, copyOf(layout), args));
  }
  for (const name of ['setFromHex', 'setFromBase64']) {
    onSharedView(Uint8Array.prototype, name, (layout, view, args, native) => {
      const result = apply(native, view, args) as { written: number };
      push(layout, 0, result.written);
      return result;
    });
  }
}

export function installNodeBuffer(): void {
  installByteCodecs();
  installNumbers();
  installText();
  installComparisons();
  installCopies();
}
