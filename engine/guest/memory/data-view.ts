import { loadElement, scratchOf, storeElement } from './bulk.ts';
import { KINDS, type Kind } from './element.ts';
import { apply } from './native.ts';
import { toInteger } from './patch.ts';
import type { Layout } from './region.ts';
import { loadStretch, storeStretch } from './traffic.ts';
import { onSharedView } from './view-methods.ts';

const BITS: Readonly<Record<number, Kind>> = {
  2: KINDS.Uint16Array,
  4: KINDS.Uint32Array,
  8: KINDS.BigUint64Array,
};

/** One access as a one-element view, or null if it is not aligned. Big-endian values cross as their bits. */
function cellAt({ region, offset }: Layout, index: number, kind: Kind, littleEndian: unknown): Layout | null {
  if ((offset + index) % kind.width !== 0) return null;
  const crossing = littleEndian || kind.width === 1 ? kind : BITS[kind.width];
  return { region, kind: crossing, offset: offset + index, length: 1, indexed: true };
}

function installAccessors(kind: Kind): void {
  const name = kind.name.slice(0, -'Array'.length);

  onSharedView(DataView.prototype, `get${name}`, (layout, view, [at, littleEndian], native) => {
    const index = toInteger(at);
    if (!layout.indexed && index >= 0 && index + kind.width <= layout.length) {
      const cell = cellAt(layout, index, kind, littleEndian);
      if (cell?.kind === kind && (littleEndian || kind.width === 1)) return loadElement(cell, 0);
      if (cell) scratchOf(cell)[0] = loadElement(cell, 0);
      else loadStretch(layout.region, layout.offset + index, kind.width);
    }
    return apply(native, view, [index, littleEndian]);
  });

  onSharedView(DataView.prototype, `set${name}`, (layout, view, [at, value, littleEndian], native) => {
    const index = toInteger(at);
    apply(native, view, [index, value, littleEndian]);
    const cell = cellAt(layout, index, kind, littleEndian);
    if (cell) storeElement(cell, 0, scratchOf(cell)[0]);
    else storeStretch(layout.region, layout.offset + index, kind.width);
  });
}

/** Each call is one step. */
export function installDataView(): void {
  for (const kind of Object.values(KINDS)) installAccessors(kind);
}
