import buffer from 'node:buffer';
import { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { onReset } from '../link.ts';
import { once, real } from './overlay.ts';

// Node's pure modules keep a few settings behind setters, where restoring their properties does not reach.

type Stream = typeof import('node:stream');

/** Once this has been called, every run starts with the value that `get` gives now. */
function keep<Value>(get: () => Value, set: (value: Value) => void): void {
  const initial = get();
  onReset(() => {
    if (get() !== initial) set(initial);
  });
}

function keepProperty<Owner extends object>(owner: Owner, name: keyof Owner): void {
  keep(
    () => owner[name],
    (value) => Reflect.set(owner, name, value),
  );
}

export const keepEventSettings = once(() => {
  keepProperty(EventEmitter, 'defaultMaxListeners');
  keepProperty(EventEmitter, 'captureRejections');
});

export const keepStreamSettings = once(() => {
  const stream = real<Stream>('stream');
  for (const objectMode of [false, true]) {
    keep(
      () => stream.getDefaultHighWaterMark(objectMode),
      (value) => stream.setDefaultHighWaterMark(objectMode, value),
    );
  }
});

export const keepInspectSettings = once(() => {
  const options = inspect.defaultOptions;
  for (const name of Object.keys(options)) keepProperty(options, name as keyof typeof options);
});

export const keepBufferSettings = once(() => keepProperty(buffer, 'INSPECT_MAX_BYTES'));
