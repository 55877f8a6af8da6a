import { combine } from '../../protocol/arithmetic.ts';
import { needsAnswer } from '../../protocol/kinds.ts';
import type { Answer, Cell, Request } from '../../protocol/request.ts';
import { type ElementType, fromScalar, toScalar, WIDTH } from '../../protocol/scalar.ts';
import { PAGE_BYTES } from '../../wire/messages.ts';
import { writeText } from '../memory/native.ts';

type Read = (this: DataView, offset: number, littleEndian: boolean) => number | bigint;
type Write = (this: DataView, offset: number, value: number | bigint, littleEndian: boolean) => void;

const NAMES: Readonly<Record<ElementType, string>> = {
  i8: 'Int8',
  u8: 'Uint8',
  i16: 'Int16',
  u16: 'Uint16',
  i32: 'Int32',
  u32: 'Uint32',
  f32: 'Float32',
  f64: 'Float64',
  i64: 'BigInt64',
  u64: 'BigUint64',
};

/** DataView's methods, taken before they are patched. */
function accessors<Method>(prefix: string): Readonly<Record<ElementType, Method>> {
  const entries = Object.entries(NAMES).map(([type, name]) => [type, Reflect.get(DataView.prototype, prefix + name)]);
  return Object.fromEntries(entries);
}

const READERS = accessors<Read>('get');
const WRITERS = accessors<Write>('set');

/**
 * Speculates: answers a stretch of accesses from the memory as it is now, with the thread's own stores laid over it, so
 * that the stretch needs no hand-offs. A wrong answer is only an edge of the tree that this run does not take.
 */
export class RunAhead {
  readonly #fetch: (buffer: string, offset: number) => string;
  readonly #pages = new Map<string, Map<number, DataView>>();

  constructor(fetch: (buffer: string, offset: number) => string) {
    this.#fetch = fetch;
  }

  /** Undefined if the request is one whose answer or effect cannot be told from memory alone. */
  speculate(request: Request): Answer | undefined {
    const { kind } = request;
    if (kind === 'hint') return null;
    if (kind !== 'load' && kind !== 'store' && kind !== 'update' && kind !== 'compareExchange') return undefined;
    const { type } = request;
    const within = request.offset % PAGE_BYTES;
    if (within + WIDTH[type] > PAGE_BYTES) return undefined;
    const page = this.#page(request, request.offset - within);
    const old = toScalar(READERS[type].call(page, within, true));
    if (kind === 'load' || (kind === 'compareExchange' && old !== request.expected)) return old;
    const value = kind === 'update' ? combine(type, request.operator, old, request.value) : request.value;
    WRITERS[type].call(page, within, fromScalar(type, value), true);
    return needsAnswer(request) ? old : null;
  }

  #page({ buffer }: Cell, start: number): DataView {
    let pages = this.#pages.get(buffer);
    if (pages === undefined) {
      pages = new Map();
      this.#pages.set(buffer, pages);
    }
    let page = pages.get(start);
    if (page === undefined) {
      const bytes = new ArrayBuffer(PAGE_BYTES);
      writeText(bytes, 0, this.#fetch(buffer, start), 'latin1');
      page = new DataView(bytes);
      pages.set(start, page);
    }
    return page;
  }
}
