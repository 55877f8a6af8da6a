import { type Bytes, type ElementType, type Scalar, toScalar, WIDTH } from '../protocol/scalar.ts';
import { type Pages, readWord, writeWord } from './pages.ts';

const scratch = new DataView(new ArrayBuffer(8));

/** Reads `width` bytes, at most four, as the low bits of a signed word. */
function readBits(pages: Pages, offset: number, width: number): number {
  const within = offset % 4;
  const word = (offset - within) / 4;
  const low = readWord(pages, word);
  if (within === 0) return low;
  const bits = low >>> (8 * within);
  return within + width <= 4 ? bits : bits | (readWord(pages, word + 1) << (32 - 8 * within));
}

function writeBits(pages: Pages, offset: number, width: number, bits: number): void {
  const within = offset % 4;
  const word = (offset - within) / 4;
  if (width === 4 && within === 0) {
    writeWord(pages, word, bits | 0);
  } else if (within + width <= 4) {
    const mask = ((1 << (8 * width)) - 1) << (8 * within);
    writeWord(pages, word, (readWord(pages, word) & ~mask) | ((bits << (8 * within)) & mask));
  } else {
    for (let i = 0; i < width; i++) writeBits(pages, offset + i, 1, bits >>> (8 * i));
  }
}

export function readElement(pages: Pages, offset: number, type: ElementType): Scalar {
  const bits = readBits(pages, offset, Math.min(WIDTH[type], 4));
  switch (type) {
    case 'i32':
      return bits | 0;
    case 'u32':
      return bits >>> 0;
    case 'i8':
      return (bits << 24) >> 24;
    case 'u8':
      return bits & 0xff;
    case 'i16':
      return (bits << 16) >> 16;
    case 'u16':
      return bits & 0xffff;
    case 'f32':
      scratch.setInt32(0, bits, true);
      return toScalar(scratch.getFloat32(0, true));
    default:
      scratch.setInt32(0, bits, true);
      scratch.setInt32(4, readBits(pages, offset + 4, 4), true);
      if (type === 'f64') return toScalar(scratch.getFloat64(0, true));
      return toScalar(type === 'i64' ? scratch.getBigInt64(0, true) : scratch.getBigUint64(0, true));
  }
}

/** Integers out of the type's range wrap round. */
export function writeElement(pages: Pages, offset: number, type: ElementType, value: Scalar): void {
  if (type === 'f32') {
    scratch.setFloat32(0, Number(value), true);
    writeBits(pages, offset, 4, scratch.getInt32(0, true));
  } else if (WIDTH[type] === 8) {
    if (type === 'f64') scratch.setFloat64(0, Number(value), true);
    else scratch.setBigInt64(0, BigInt(value), true);
    writeBits(pages, offset, 4, scratch.getInt32(0, true));
    writeBits(pages, offset + 4, 4, scratch.getInt32(4, true));
  } else {
    writeBits(pages, offset, WIDTH[type], value as number);
  }
}

export function readBytes(pages: Pages, offset: number, length: number): Bytes {
  const CHUNK = 4096;
  let bytes = '';
  for (let start = 0; start < length; start += CHUNK) {
    const codes: number[] = [];
    const end = Math.min(length, start + CHUNK);
    for (let i = start; i < end; i++) codes.push(readBits(pages, offset + i, 1) & 0xff);
    bytes += String.fromCharCode(...codes);
  }
  return bytes;
}

export function writeBytes(pages: Pages, offset: number, bytes: Bytes): void {
  for (let i = 0; i < bytes.length; ) {
    const width = (offset + i) % 4 === 0 && i + 4 <= bytes.length ? 4 : 1;
    let bits = 0;
    for (let byte = 0; byte < width; byte++) bits |= bytes.charCodeAt(i + byte) << (8 * byte);
    writeBits(pages, offset + i, width, bits);
    i += width;
  }
}
