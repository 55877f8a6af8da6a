// The entry of a job. It runs in a bare realm inside a host, so nothing here may import from Node or use a promise.

import { Explorer } from '../../explore/explorer.ts';

import type { JobBrief } from '../../explore/job.ts';
import { SliceRun } from '../../explore/slice.ts';
import type { Host } from '../../hosts/host.ts';
import { Pool } from '../../hosts/pool.ts';
import { HostedThreads } from '../../hosts/threads.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { Answered, Question } from '../../protocol/gateway.ts';
import { settingOf } from '../../protocol/resource.ts';
import type { SiteTable } from '../../protocol/source.ts';
import { Mailbox } from '../../wire/mailbox.ts';
import { cachedServices } from '../../wire/services.ts';
import type { JobEnvironment } from '../contract.ts';
import type { FromJob, ToJob } from '../messages.ts';
import { Signals } from '../signals.ts';
import { InProcessHost, SignallingHost } from './host.ts';
import { CostPlacement } from './placement.ts';

type Ask = (message: FromJob) => unknown;

/** Sets up the job's trees and hosts, and returns how to start an explorer on them. */
function setUp(brief: JobBrief, environment: JobEnvironment, signals: Signals, ask: Ask): (stream: number) => Explorer {
  const { program, plan, treeMegabytes } = brief;
  const startHost = (): Host => {
    const host = ask({ type: 'start-host' }) as number;
    return new SignallingHost(
      {
        mailbox: environment.takePosted(),
        hasStopped: () => ask({ type: 'check-host', host }) as boolean,
        close: () => ask({ type: 'close-host', host }),
      },
      signals,
    );
  };
  const services = cachedServices((name, argument) => ask({ type: 'service', name, argument }));
  const sites: SiteTable = { site: (id) => services.site(id) ?? undefined };
  const pool = new Pool(startHost, new CostPlacement(new InProcessHost(environment.guest, signals)));
  const threads = new HostedThreads(pool, services, sites, { treeMegabytes });
  const gateway = (question: Question): Answered => ask({ type: 'gateway', question }) as Answered;
  const world = { threads, ...settingOf(program, services), gateway: brief.hasGateway ? gateway : undefined };
  return (stream) => new Explorer(world, sites, plan, stream);
}

export function runJob(environment: JobEnvironment): void {
  const mailbox = new Mailbox<FromJob, ToJob>(environment.mailbox, 'host', { wakeEventLoop: environment.wakeParent });
  const ask: Ask = (message) => {
    mailbox.send(message);
    return (mailbox.receive() as Extract<ToJob, { type: 'result' }>).value;
  };
  let startExplorer: ((stream: number) => Explorer) | undefined;
  let explorer: Explorer | undefined;
  let order = mailbox.receive();
  const signals = new Signals(environment.takePosted());
  for (; order.type === 'slice'; order = mailbox.receive()) {
    try {
      startExplorer ??= setUp(order.brief as JobBrief, environment, signals, ask);
      if (order.stream !== undefined) explorer = startExplorer(order.stream);
      const run = new SliceRun(explorer as Explorer, order.slice);
      for (let goesOn = true; goesOn && !(signals.stopped && explorer?.mayStop); ) {
        goesOn = run.advance();
        if ((explorer as Explorer).findings.full > 0) signals.markFullRun();
      }
      mailbox.send({ type: 'sliced', result: run.finish() });
    } catch (error) {
      if (!(error instanceof HeddleError)) throw error;
      mailbox.send({ type: 'failed', code: error.code, message: error.message, location: error.location });
    }
  }
  mailbox.send({ type: 'left' });
}
