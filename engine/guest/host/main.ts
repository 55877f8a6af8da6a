import { setImmediate } from 'node:timers';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { Mailbox } from '../../wire/mailbox.ts';
import type { Command, Report } from '../../wire/messages.ts';
import { host } from '../core/link.ts';
import { installGlobals } from './globals.ts';
import { WorkerDriver } from './worker-driver.ts';

/** Wakes the event loop of the thread that started this host. */
export const wakeParent: () => void = (parentPort as MessagePort).postMessage.bind(parentPort, null);

/** Work for a host to do before it serves a driver. Returns whether the host can still run threads afterwards. */
export type Prelude = () => boolean;

/**
 * Installs the guest in this worker, and obeys a driver for the rest of its life. `loadPrelude` is called while Node is
 * still unpatched.
 */
export function startHost(memory: SharedArrayBuffer, loadPrelude: (() => Prelude) | undefined): void {
  const mailbox = new Mailbox<Report, Command>(memory, 'host', { wakeEventLoop: wakeParent });
  // From a task of its own, so that no microtask or `nextTick` callback is under way.
  setImmediate(() => {
    try {
      const prelude = loadPrelude?.();
      const driver = new WorkerDriver(mailbox);
      host.services = driver.services();
      installGlobals();
      mailbox.markReady();
      driver.serve(prelude === undefined || prelude());
    } catch (error) {
      // The driver blocks until it hears something, so it is told even if it has yet to ask.
      if (!mailbox.ready) mailbox.receive();
      mailbox.send({ type: 'crashed', message: (error as Error)?.stack ?? String(error) });
    }
  });
}
