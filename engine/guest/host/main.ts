// What a host does with its life.
import { setImmediate } from 'node:timers';
import { workerData } from 'node:worker_threads';
import type { HostData, Lodge } from '../../in-process/contract.ts';
import { OwnSession } from '../../in-process/guest/driver.ts';
import { knock, loadJob, takePosted } from '../../in-process/guest/realm.ts';
import { Mailbox } from '../../wire/mailbox.ts';
import type { Command, Report } from '../../wire/messages.ts';
import { host } from '../core/link.ts';
import { installGlobals } from './globals.ts';
import { Session } from './worker-driver.ts';

const data = workerData as HostData;
const mailbox = new Mailbox<Report, Command>(data.mailbox, 'host', { knock });

/** Returns, once the job is over, whether the host is fit to go on as an ordinary one. */
function lodgeJob(lodge: Lodge, signals: SharedArrayBuffer): boolean {
  const guest = new OwnSession();
  lodge({ guest, mailbox: data.mailbox, signals, knock, takePosted });
  return guest.leave();
}

// From a task of its own, so that no promise job or tick is under way.
setImmediate(() => {
  try {
    const job = data.signals && { lodge: loadJob(), signals: data.signals };
    const session = new Session(mailbox);
    host.services = session.services();
    installGlobals();
    mailbox.markReady();
    session.serve(job === undefined || lodgeJob(job.lodge, job.signals));
  } catch (error) {
    // The driver blocks until it hears something, so it is told even if it has yet to ask.
    if (!mailbox.ready) mailbox.receive();
    mailbox.send({ type: 'crashed', message: (error as Error)?.stack ?? String(error) });
  }
});
