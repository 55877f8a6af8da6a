import { installAtomics } from './atomics.ts';
import { installDataView } from './data-view.ts';
import { installGenerics } from './generics.ts';
import { installIteration } from './iteration.ts';
import { installNodeBuffer } from './node-buffer.ts';
import { installReaders } from './readers.ts';
import { live } from './traffic.ts';
import { installBuffers, installTypedArrays } from './typed-arrays.ts';

export { coverModule } from './modules.ts';
export { nativeAtomics, nativeStringify } from './native.ts';
export { publish, refresh, refreshBytes, refreshing } from './refresh.ts';
export { cellOf, fillStandIns, heldBuffers } from './region.ts';

/**
 * Replaces every built-in that can reach shared memory. Call it once, before any program runs: a program may keep a
 * built-in long before it shares anything.
 */
export function installMemory(): void {
  installAtomics();
  if (live.owner?.direct) {
    installBuffers();
    return;
  }
  installTypedArrays();
  installIteration();
  installDataView();
  installNodeBuffer();
  installReaders();
  installGenerics();
}
