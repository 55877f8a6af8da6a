import { type Bytes, type ElementType, type Scalar, toScalar, WIDTH } from '../../protocol/scalar.ts';
import { editLeaf, LEAF_WORDS, type Pages, readLeaf, readWord, writeWord } from './pages.ts';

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
  if (type === 'i32' && (offset & 3) === 0) return readWord(pages, offset >>> 2);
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
  if (type === 'i32' && (offset & 3) === 0) {
    writeWord(pages, offset >>> 2, (value as number) | 0);
  } else if (type === 'f32') {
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

const LEAF_BYTES = 4 * LEAF_WORDS;
const CHUNK_BYTES = 64 * LEAF_BYTES;
const chunkBytes = new Uint8Array(CHUNK_BYTES);
const chunk = new DataView(chunkBytes.buffer);

export function readBytes(pages: Pages, offset: number, length: number): Bytes {
  const end = offset + length;
  const parts: Bytes[] = [];
  for (let start = offset - (offset % LEAF_BYTES); start < end; start += CHUNK_BYTES) {
    const size = Math.min(CHUNK_BYTES, end - start);
    for (let at = 0; at < size; at += LEAF_BYTES) {
      const leaf = readLeaf(pages, (start + at) / 4);
      for (let word = 0; word < LEAF_WORDS; word++) chunk.setInt32(at + 4 * word, leaf[word], true);
    }
    parts.push(Reflect.apply(String.fromCharCode, null, chunkBytes.subarray(Math.max(offset - start, 0), size)));
  }
  return parts.join('');
}

export function writeBytes(pages: Pages, offset: number, bytes: Bytes): void {
  for (let i = 0; i < bytes.length; ) {
    if ((offset + i) % LEAF_BYTES !== 0 || i + LEAF_BYTES > bytes.length) {
      writeBits(pages, offset + i, 1, bytes.charCodeAt(i));
      i++;
      continue;
    }
    const leaf = editLeaf(pages, (offset + i) / 4);
    for (let word = 0; word < LEAF_WORDS; word++, i += 4) {
      const low = bytes.charCodeAt(i) | (bytes.charCodeAt(i + 1) << 8);
      leaf[word] = low | (bytes.charCodeAt(i + 2) << 16) | (bytes.charCodeAt(i + 3) << 24);
    }
  }
}
