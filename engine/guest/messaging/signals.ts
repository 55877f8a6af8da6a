import { perRun } from '../core/per-run.ts';
import type { Movable } from '../core/resource.ts';
import { MessageChannel, type MessagePort } from './port.ts';

type SignalDescription =
  | { as: 'aborted'; reason: unknown }
  /** The reason for aborting will come by the port. */
  | { as: 'signal'; port: MessagePort };

const transferableSignals = perRun(() => new WeakSet<object>());

/** Notes that `util` has made a signal transferable. */
export function markSignal(signal: object): void {
  transferableSignals().add(signal);
}

export const movableSignals: Movable<AbortSignal, SignalDescription> = {
  tags: ['aborted', 'signal'],
  is: (value): value is AbortSignal => transferableSignals.made() && transferableSignals().has(value as object),
  describe(signal) {
    if (signal.aborted) return { as: 'aborted', reason: signal.reason };
    const { port1, port2 } = new MessageChannel();
    signal.addEventListener('abort', () => {
      port1.postMessage(signal.reason);
      port1.close();
    });
    return { as: 'signal', port: port2 };
  },
  rebuild(description) {
    if (description.as === 'aborted') return AbortSignal.abort(description.reason);
    const controller = new AbortController();
    description.port.once('message', (reason: unknown) => controller.abort(reason));
    description.port.unref();
    markSignal(controller.signal);
    return controller.signal;
  },
};
