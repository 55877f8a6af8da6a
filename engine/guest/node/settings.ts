import type * as Stream from 'node:stream';
import { onReset } from '../core/link.ts';
import { realModule } from '../loader/real-modules.ts';
import { type Exports, once } from './overlay.ts';

// Node's pure modules keep a few settings behind functions, where restoring their properties does not reach.

/** From now on, every run starts with the value that `get` gives now. */
function keep<Value>(get: () => Value, set: (value: Value) => void): void {
  const initial = get();
  onReset(() => {
    if (get() !== initial) set(initial);
  });
}

export const streamModule = once(() => {
  const stream = realModule<typeof Stream>('stream');
  for (const objectMode of [false, true]) {
    keep(
      () => stream.getDefaultHighWaterMark(objectMode),
      (value) => stream.setDefaultHighWaterMark(objectMode, value),
    );
  }
  return stream;
});

export const bufferModule = once(() => {
  const buffer = realModule<Exports>('buffer');
  keep(
    () => buffer.INSPECT_MAX_BYTES,
    (value) => Reflect.set(buffer, 'INSPECT_MAX_BYTES', value),
  );
  return buffer;
});
