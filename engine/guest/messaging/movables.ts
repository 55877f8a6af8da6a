import { Opened } from '../../resources/files/guest/descriptor.ts';
import { FileHandle } from '../../resources/files/guest/handle.ts';
import { perRun } from '../core/per-run.ts';
import { dataCloneError } from './encode.ts';
import { MessageChannel, type MessagePort } from './port.ts';

// Node's own objects that can be transferred. Each crosses as a description, from which the other side makes its own.

export type Description =
  | { as: 'handle'; fd: Opened['fd']; path: string }
  | { as: 'aborted'; reason: unknown }
  /** The reason for aborting will come by the port. */
  | { as: 'signal'; port: MessagePort };

const transferableSignals = perRun(() => new WeakSet<object>());

/** Notes that `util` has made a signal transferable. */
export function markSignal(signal: object): void {
  transferableSignals().add(signal);
}

export function isMovable(value: unknown): value is FileHandle | AbortSignal {
  return value instanceof FileHandle || (transferableSignals.made() && transferableSignals().has(value as object));
}

/** Gives the object up. A port in its description has to be transferred with it. */
export function describeMovable(value: FileHandle | AbortSignal): Description {
  if (value instanceof FileHandle) {
    const file = FileHandle.surrender(value);
    if (!file) throw dataCloneError('The FileHandle cannot be transferred while in use');
    return { as: 'handle', fd: file.fd, path: file.path };
  }
  if (value.aborted) return { as: 'aborted', reason: value.reason };
  const { port1, port2 } = new MessageChannel();
  value.addEventListener('abort', () => {
    port1.postMessage(value.reason);
    port1.close();
  });
  return { as: 'signal', port: port2 };
}

export function rebuildMovable(description: Description): object {
  if (description.as === 'handle') return new FileHandle(new Opened(description.fd, description.path));
  if (description.as === 'aborted') return AbortSignal.abort(description.reason);
  const controller = new AbortController();
  description.port.once('message', (reason: unknown) => controller.abort(reason));
  description.port.unref();
  markSignal(controller.signal);
  return controller.signal;
}
