// The script of every host. One that was started for a job runs that first, and is an ordinary host afterwards.
import { workerData } from 'node:worker_threads';
import { type Prelude, startHost, wakeParent } from '../../guest/host/main.ts';
import type { HostData } from '../../wire/messages.ts';
import { InProcessDriver } from './driver.ts';
import { loadJob, takePosted } from './realm.ts';

const { mailbox, runsJob } = workerData as HostData;

function loadJobPrelude(): Prelude {
  const runJob = loadJob();
  return () => {
    const guest = new InProcessDriver();
    runJob({ guest, mailbox, wakeParent, takePosted });
    return guest.leave();
  };
}

startHost(mailbox, runsJob ? loadJobPrelude : undefined);
