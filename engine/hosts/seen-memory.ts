import type { BufferId } from '../protocol/names.ts';
import { type Answer, answerOffset, type Request } from '../protocol/request.ts';
import { type Bytes, type ElementType, fromScalar, type Scalar, WIDTH } from '../protocol/scalar.ts';

const VIEWS = {
  i8: Int8Array,
  u8: Uint8Array,
  i16: Int16Array,
  u16: Uint16Array,
  i32: Int32Array,
  u32: Uint32Array,
  f32: Float32Array,
  f64: Float64Array,
  i64: BigInt64Array,
  u64: BigUint64Array,
};

/** Shared memory as one thread last read or wrote it, for a caller that has no machine to ask. */
export class SeenMemory {
  readonly #buffers = new Map<BufferId, Buffer>();

  apply(request: Request, answer: Answer): void {
    if (!('buffer' in request)) return;
    switch (request.kind) {
      case 'share':
        for (const [offset, bytes] of request.runs) this.#write(request.buffer, offset, bytes);
        break;
      case 'loadBytes':
        this.#write(request.buffer, answerOffset(request, answer as Bytes), answer as Bytes);
        break;
      case 'storeBytes':
        this.#write(request.buffer, request.offset, request.bytes);
        break;
      case 'load':
      case 'store':
      case 'compareExchange':
      case 'update': {
        const { type } = request;
        const { buffer, byteOffset } = this.#bytes(request.buffer, request.offset + WIDTH[type]);
        // Every element type is handled alike, whichever of number and bigint it takes.
        const cell = new VIEWS[type](buffer as ArrayBuffer, byteOffset + request.offset, 1) as Int32Array;
        if (answer !== null) cell[0] = element(type, answer);
        if (request.kind === 'update') Atomics[request.operator](cell, 0, element(type, request.value));
        const stores = request.kind === 'store' || (request.kind === 'compareExchange' && answer === request.expected);
        if (stores) cell[0] = element(type, request.value);
        break;
      }
      case 'wait':
      case 'waitAsync':
      case 'notify':
        break;
      default:
        request satisfies never;
    }
  }

  read(buffer: BufferId, offset: number, length: number): Bytes {
    return this.#bytes(buffer, offset + length).toString('latin1', offset, offset + length);
  }

  #write(buffer: BufferId, offset: number, bytes: Bytes): void {
    this.#bytes(buffer, offset + bytes.length).write(bytes, offset, 'latin1');
  }

  #bytes(id: BufferId, size: number): Buffer {
    const bytes = this.#buffers.get(id);
    if (bytes && bytes.length >= size) return bytes;
    const grown = Buffer.alloc(Math.max(size, 2 * (bytes?.length ?? 0)));
    bytes?.copy(grown);
    this.#buffers.set(id, grown);
    return grown;
  }
}

const element = (type: ElementType, scalar: Scalar): number => fromScalar(type, scalar) as number;
