// How RPC messages cross the socket: JSON text, or, when a message holds typed arrays, one binary frame of
// [length of the JSON][JSON][the arrays' bytes]. Trace columns are megabytes, and must not go through JSON.

const COLUMNS = { Uint8Array, Uint16Array, Int32Array } as const;
const ALIGN = 4;

type Column = Uint8Array | Uint16Array | Int32Array;
type ColumnName = keyof typeof COLUMNS;

const aligned = (offset: number): number => Math.ceil(offset / ALIGN) * ALIGN;

function columnName(value: unknown): ColumnName | undefined {
  if (!ArrayBuffer.isView(value)) return undefined;
  return (Object.keys(COLUMNS) as ColumnName[]).find((name) => value instanceof COLUMNS[name]);
}

export function encodeMessage(message: unknown): string | Uint8Array<ArrayBuffer> {
  const columns: { column: Column; offset: number }[] = [];
  let size = 0;
  const json = JSON.stringify(message, function (this: Record<string, unknown>, key, value) {
    // `value` has been through toJSON, which a Buffer has.
    const name = columnName(this[key]);
    if (name === undefined) return value;
    const column = this[key] as Column;
    const offset = size;
    columns.push({ column, offset });
    size = aligned(size + column.byteLength);
    return { $column: name, offset, bytes: column.byteLength };
  });
  if (columns.length === 0) return json;

  const head = new TextEncoder().encode(json);
  const body = aligned(ALIGN + head.length);
  const frame = new Uint8Array(body + size);
  new DataView(frame.buffer).setUint32(0, head.length, true);
  frame.set(head, ALIGN);
  for (const { column, offset } of columns) {
    frame.set(new Uint8Array(column.buffer, column.byteOffset, column.byteLength), body + offset);
  }
  return frame;
}

/** Throws on a frame that `encodeMessage` could not have made. Allocates no more than the frame's own size. */
export function decodeMessage(frame: string | Uint8Array): unknown {
  if (typeof frame === 'string') return JSON.parse(frame);
  const headLength = new DataView(frame.buffer, frame.byteOffset, frame.byteLength).getUint32(0, true);
  if (ALIGN + headLength > frame.length) throw new RangeError('The frame is cut short');
  const body = frame.subarray(aligned(ALIGN + headLength));
  let free = 0;
  return JSON.parse(new TextDecoder().decode(frame.subarray(ALIGN, ALIGN + headLength)), (_key, value) => {
    if (typeof value?.$column !== 'string') return value;
    const { $column: name, offset, bytes } = value;
    const inside = Number.isInteger(offset) && Number.isInteger(bytes) && bytes >= 0 && offset + bytes <= body.length;
    if (!Object.hasOwn(COLUMNS, name) || !inside || offset < free) throw new RangeError('A column is out of place');
    free = offset + bytes;
    const copy = new Uint8Array(body.subarray(offset, free));
    return new COLUMNS[name as ColumnName](copy.buffer);
  });
}
