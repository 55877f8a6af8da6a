// The child's side: how it takes orders, and reads the program's inputs from its parent.
import { readSync, writeSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { type Inputs, type RecordedInputs, RecordingInputs, StoredInputs } from '../hosts/inputs.ts';
import { checkMemory, killSelf } from './limits.ts';
import { type ChildMessage, failureOf, ORDERS_FD, type Question, REPORTS_FD, type Result, unwrap } from './messages.ts';
import { startWatchdog } from './watchdog.ts';

const NEWLINE = 10;

let unread = Buffer.alloc(0);

function transfer(call: () => number): number {
  for (;;) {
    try {
      return call() || killSelf();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code !== 'EAGAIN' && code !== 'EINTR') killSelf();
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
  const { megabytes } = startWatchdog();
  for (;;) {
    const order = receive() as Order;
    // The watchdog takes a moment to start.
    checkMemory(megabytes);
    const handling = async (): Promise<Result> => ({ value: (await handle(order)) ?? null });
    send({ type: 'result', result: await handling().catch(failureOf) });
    await setImmediate();
  }
}

/** The inputs that came with the order, and whatever else the program turns out to read, from the parent. */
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
    execute: (execution) => stored.execute(execution) ?? ask('execute', execution),
    variableNames: () => given.variableNames ?? ask('variableNames'),
  };
  return new RecordingInputs(source);
}
