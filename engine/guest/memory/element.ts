import { type ElementType, fromScalar, type Scalar, toScalar, WIDTH } from '../../protocol/scalar.ts';
import type { Element, TypedArray, TypedArrayClass } from './native.ts';

/** One kind of typed array, and how its elements cross to the machine. */
export interface Kind {
  readonly name: string;
  readonly type: ElementType;
  readonly width: number;
  readonly Native: TypedArrayClass;
  /** Whether `Atomics` takes it. */
  readonly integer: boolean;
  /** Coerces as a store does: it wraps, clamps or rounds, and may throw or run the program's `valueOf`. */
  encode(value: unknown): Scalar;
  decode(scalar: Scalar): Element;
}

const TYPES: Readonly<Record<string, ElementType>> = {
  Int8Array: 'i8',
  Uint8Array: 'u8',
  Uint8ClampedArray: 'u8',
  Int16Array: 'i16',
  Uint16Array: 'u16',
  Int32Array: 'i32',
  Uint32Array: 'u32',
  Float16Array: 'u16',
  Float32Array: 'f32',
  Float64Array: 'f64',
  BigInt64Array: 'i64',
  BigUint64Array: 'u64',
};

function makeKind(name: string, type: ElementType, Native: TypedArrayClass): Kind {
  const cell = new Native(1);
  // The machine has no half floats, so they cross as their bits.
  const bits: TypedArray | undefined = name === 'Float16Array' ? new Uint16Array(cell.buffer) : undefined;
  return {
    name,
    type,
    width: WIDTH[type],
    Native,
    integer: !name.startsWith('Float') && name !== 'Uint8ClampedArray',
    encode(value) {
      cell[0] = value as Element;
      return toScalar((bits ?? cell)[0]);
    },
    decode(scalar) {
      if (!bits) return fromScalar(type, scalar);
      bits[0] = scalar as number;
      return cell[0];
    },
  };
}

const classes = globalThis as unknown as Record<string, TypedArrayClass | undefined>;

/** The typed arrays that this version of Node has, by name. */
export const KINDS: Readonly<Record<string, Kind>> = Object.fromEntries(
  Object.entries(TYPES).flatMap(([name, type]) => {
    const Native = classes[name];
    return Native ? [[name, makeKind(name, type, Native)]] : [];
  }),
);

export const BYTE: Kind = KINDS.Uint8Array;
