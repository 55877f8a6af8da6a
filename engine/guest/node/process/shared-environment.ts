import type { PortId } from '../../../protocol/names.ts';
import type { Message } from '../../../protocol/request.ts';
import type { Membership } from '../../core/launch.ts';
import { ask, current } from '../../core/link.ts';
import { perRun } from '../../core/per-run.ts';
import { launched } from '../../core/started.ts';
import { nativeStringify } from '../../memory/native.ts';
import { newPortId } from '../../messaging/endpoint.ts';

// Threads under SHARE_ENV tell each other of changes by broadcast, and apply those that have come before each read.
// A thread gets its own changes that way too, so all see them in one order.

type Change = [name: string, value: string | null];

const own = perRun((): { membership?: Membership; outbox?: PortId } => ({ membership: launched()?.sharedEnv }));

function subscribe(topic: string): PortId {
  const port = newPortId();
  ask({ kind: 'subscribe', port, topic });
  return port;
}

/** A place for a worker that is about to start. Its inbox travels with it. */
export function admit(): Membership {
  const self = own();
  // The null character keeps the topic apart from the program's own.
  const topic = self.membership?.topic ?? `\0process.env of ${current.thread}`;
  self.membership ??= { topic, inbox: subscribe(topic) };
  return { topic, inbox: subscribe(topic) };
}

/** Returns false if the thread's environment is its own, so that there is nobody to tell. */
export function announceChange(...change: Change): boolean {
  const self = own();
  if (self.membership === undefined) return false;
  self.outbox ??= subscribe(self.membership.topic);
  const message = { data: nativeStringify(change), ports: [] };
  ask({ kind: 'post', port: self.outbox, message, preview: `a change to process.env.${change[0]}` });
  return true;
}

export function applyChanges(variables: Map<string, string | null>): void {
  const port = own().membership?.inbox;
  while (port !== undefined) {
    const answer = ask({ kind: 'receive', port });
    if (answer === null) return;
    variables.set(...(JSON.parse((JSON.parse(answer as string) as Message).data) as Change));
  }
}
