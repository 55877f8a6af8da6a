// The child's side: how it takes orders, and reads the program's inputs from its parent.
import { readSync, writeSync } from 'node:fs';
import { setImmediate as breathe } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { type Inputs, type RecordedInputs, RecordingInputs, StoredInputs } from '../hosts/inputs.ts';
import { builtFile } from '../hosts/install.ts';
import { checkMemory, vanish } from './limits.ts';
import { type ChildMessage, failureOf, ORDERS_FD, type Question, REPORTS_FD, type Result, unwrap } from './messages.ts';

const NEWLINE = 10;

let unread = Buffer.alloc(0);

function transfer(call: () => number): number {
  for (;;) {
    try {
      return call() || vanish();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code !== 'EAGAIN' && code !== 'EINTR') vanish();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Blocks, since a question is asked from the middle of a step. */
function receive(): unknown {
  const chunks = [];
  while (!unread.includes(NEWLINE)) {
    chunks.push(unread);
    const chunk = Buffer.allocUnsafe(1 << 16);
    unread = chunk.subarray(
      0,
      transfer(() => readSync(ORDERS_FD, chunk)),
    );
  }
  const end = unread.indexOf(NEWLINE);
  chunks.push(unread.subarray(0, end));
  unread = unread.subarray(end + 1);
  return JSON.parse(Buffer.concat(chunks).toString());
}

function send(message: ChildMessage): void {
  const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let sent = 0; sent < bytes.length; ) sent += transfer(() => writeSync(REPORTS_FD, bytes, sent));
}

export function reportProgress(progress: unknown): void {
  send({ type: 'progress', progress });
}

/** Answers the parent's calls until it goes. */
export async function takeOrders<Order>(handle: (order: Order) => unknown): Promise<never> {
  // Ctrl-C reaches the whole process group, and it is for the parent to say what then happens.
  process.on('SIGINT', () => {});
  const [parent, megabytes] = process.argv.slice(2).map(Number);
  new Worker(builtFile('watchdog.js'), { workerData: { parent, megabytes } });
  for (;;) {
    const order = receive() as Order;
    // The watchdog takes a moment to start.
    checkMemory(megabytes);
    const handling = async (): Promise<Result> => ({ value: (await handle(order)) ?? null });
    send({ type: 'result', result: await handling().catch(failureOf) });
    await breathe();
  }
}

/** The inputs that came with the job, and whatever else the program turns out to read, from the parent. */
export function askedInputs(given: RecordedInputs): RecordingInputs {
  const stored = new StoredInputs(given);
  const ask = <Value>(method: Question['method'], argument = ''): Value => {
    send({ type: 'question', question: { method, argument } });
    return unwrap(receive() as Result<Value>);
  };
  const source: Inputs = {
    entry: (path) => stored.entry(path) ?? ask('entry', path),
    read: (path) => stored.read(path) ?? ask('read', path),
    list: (path) => stored.list(path) ?? ask('list', path),
    variable: (name) => stored.variable(name) ?? ask('variable', name),
    variableNames: () => given.variableNames ?? ask('variableNames'),
  };
  return new RecordingInputs(source);
}
