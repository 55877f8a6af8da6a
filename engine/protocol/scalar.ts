export type ElementType = 'i8' | 'u8' | 'i16' | 'u16' | 'i32' | 'u32' | 'f32' | 'f64' | 'i64' | 'u64';

export const WIDTH: Readonly<Record<ElementType, number>> = {
  i8: 1,
  u8: 1,
  i16: 2,
  u16: 2,
  i32: 4,
  u32: 4,
  f32: 4,
  f64: 8,
  i64: 8,
  u64: 8,
};

/**
 * The value of one element, little-endian and already in its type's range. What JSON or a Map key would lose is a
 * string: 64-bit integers in decimal, `NaN`, `Infinity`, `-Infinity` and `-0`.
 */
export type Scalar = number | string;

export function toScalar(value: number | bigint): Scalar {
  if (typeof value === 'bigint' || !Number.isFinite(value)) return String(value);
  return Object.is(value, -0) ? '-0' : value;
}

export function fromScalar(type: ElementType, scalar: Scalar): number | bigint {
  return type === 'i64' || type === 'u64' ? BigInt(scalar) : Number(scalar);
}

/** Bytes as a string with one character (0 to 255) for each: Node's `latin1`. */
export type Bytes = string;
