// The entry of a host.
import { setImmediate } from 'node:timers';
import { workerData } from 'node:worker_threads';
import { Mailbox } from '../wire/mailbox.ts';
import type { Command, Report } from '../wire/messages.ts';
import { installGlobals } from './globals.ts';
import { host } from './link.ts';
import { Session } from './session.ts';

const mailbox = new Mailbox<Report, Command>(workerData as SharedArrayBuffer, 'host');

// From a task of its own, so that no promise job or tick is under way.
setImmediate(() => {
  try {
    const session = new Session(mailbox);
    host.services = session.services();
    installGlobals();
    mailbox.markReady();
    session.serve(() => {
      host.program = host.services.program();
    });
  } catch (error) {
    // The driver blocks until it hears something, so it is told even if it has yet to ask.
    if (!mailbox.ready) mailbox.receive();
    mailbox.send({ type: 'crashed', message: (error as Error)?.stack ?? String(error) });
  }
});
