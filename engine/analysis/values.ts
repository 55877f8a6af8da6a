import type { RequestOf } from '../protocol/request.ts';
import { type Bytes, type ElementType, type Scalar, toScalar, WIDTH } from '../protocol/scalar.ts';
import type { Access, Step } from '../protocol/trace.ts';

const scratch = new DataView(new ArrayBuffer(8));

function encode(type: ElementType, value: Scalar): Bytes {
  if (type === 'f32') scratch.setFloat32(0, Number(value), true);
  else if (type === 'f64') scratch.setFloat64(0, Number(value), true);
  else scratch.setBigInt64(0, BigInt(value), true);
  return String.fromCharCode(...new Uint8Array(scratch.buffer, 0, WIDTH[type]));
}

function decode(type: ElementType, bytes: Bytes): Scalar {
  for (let at = 0; at < 8; at++) scratch.setUint8(at, at < bytes.length ? bytes.charCodeAt(at) : 0);
  if (type === 'f32') return toScalar(scratch.getFloat32(0, true));
  if (type === 'f64') return toScalar(scratch.getFloat64(0, true));
  const bits = scratch.getBigUint64(0, true);
  const value = type[0] === 'i' ? BigInt.asIntN(8 * bytes.length, bits) : bits;
  return bytes.length === 8 ? String(value) : Number(value);
}

/** The type of the element that a step touches. Undefined for a stretch of bytes. */
export function elementType({ request }: Step): ElementType | undefined {
  return request !== undefined && 'type' in request ? request.type : undefined;
}

/** The bytes from `start` to `end` of its buffer that a write left. */
export function writtenBytes(write: Step, start: number, end: number): Bytes {
  const { offset, after } = write.access as Access;
  const type = elementType(write);
  const bytes = type === undefined ? (write.request as RequestOf<'storeBytes'>).bytes : encode(type, after as Scalar);
  return bytes.slice(start - offset, end - offset);
}

/** The bytes from `start` to `end` that a buffer held when it was shared. */
export function sharedBytes(share: RequestOf<'share'> | undefined, start: number, end: number): Bytes {
  let bytes = '';
  for (const [offset, run] of share?.runs ?? []) {
    if (offset >= end || offset + run.length <= start) continue;
    bytes = bytes.padEnd(offset - start, '\0') + run.slice(Math.max(0, start - offset), end - offset);
  }
  return bytes.padEnd(end - start, '\0');
}

/** What a read gets if its stretch holds `bytes`. */
export function valueFrom(read: Step, bytes: Bytes): Scalar {
  const type = elementType(read);
  return type === undefined ? bytes : decode(type, bytes);
}
