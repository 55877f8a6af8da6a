import realThreads from 'node:worker_threads';
import { named } from '../../core/errors.ts';
import { current, refuse } from '../../core/link.ts';
import { BroadcastChannel } from '../../messaging/broadcast.ts';
import { markAsUntransferable, structuredClone } from '../../messaging/clone.ts';
import { uncloneable } from '../../messaging/encode.ts';
import { MessageChannel, MessagePort, receiveMessageOnPort } from '../../messaging/port.ts';
import { self } from '../../messaging/self.ts';
import { threadIdOf } from './options.ts';
import { Worker } from './worker.ts';

/** The values of the globals with these names. They last for the host's life. */
export const messagingGlobals = { MessageChannel, MessagePort, BroadcastChannel, structuredClone };

// A bundler renames whatever has the name of a global.
for (const [name, value] of Object.entries({ ...messagingGlobals, Worker })) named(name, value);

function setEnvironmentData(key: unknown, value: unknown): void {
  if (value === undefined) self.environmentData.delete(key);
  else self.environmentData.set(key, value);
}

function getEnvironmentData(key: unknown): unknown {
  return self.environmentData.get(key);
}

const real = realThreads as unknown as Record<string, unknown>;

/** What only some versions of Node export. */
const recent = Object.entries({
  isInternalThread: false,
  isMarkedAsUntransferable: real.isMarkedAsUntransferable,
  markAsUncloneable: (value: unknown) => void (Object(value) === value && uncloneable.add(value as object)),
  postMessageToThread: () => refuse('worker_threads.postMessageToThread'),
  locks: { request: () => refuse('worker_threads.locks'), query: () => refuse('worker_threads.locks') },
}).filter(([name]) => name in real);

const lasting = {
  MessagePort,
  MessageChannel,
  markAsUntransferable,
  moveMessagePortToContext: () => refuse('worker_threads.moveMessagePortToContext'),
  receiveMessageOnPort,
  SHARE_ENV: realThreads.SHARE_ENV,
  Worker,
  BroadcastChannel,
  setEnvironmentData,
  getEnvironmentData,
  ...Object.fromEntries(recent),
};

/** The `node:worker_threads` of the run that `enterThread` began. */
export function workerThreadsModule(): Record<string, unknown> {
  const { launch, parentPort, workerData } = self;
  const exports: Record<string, unknown> = {
    ...lasting,
    isMainThread: launch === null,
    resourceLimits: { ...launch?.resourceLimits },
    threadId: threadIdOf(current.thread),
    parentPort,
    workerData,
  };
  if ('threadName' in real) exports.threadName = launch?.name ?? '';
  return exports;
}
