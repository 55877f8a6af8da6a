import { Readable } from 'node:stream';
import { type ThreadName, workerPorts } from '../../protocol/names.ts';
import type { Launch } from '../core/launch.ts';
import { current } from '../core/link.ts';
import { rewritten } from '../loader/changes.ts';
import { unpack } from './clone.ts';
import { describeThrown, type OutputStream, readControl, sendControl } from './control.ts';
import { Endpoint } from './endpoint.ts';
import { adoptPort, type MessagePort } from './port.ts';

// The running thread's own side: what it was started with, and its control port to its parent.

interface Self {
  launch: Launch | null;
  workerData: unknown;
  parentPort: MessagePort | null;
  environmentData: Map<unknown, unknown>;
}

export const self: Self = { launch: null, workerData: null, parentPort: null, environmentData: new Map() };

let control: Endpoint | undefined;
let stdin: Readable | undefined;

/** Begins a run of the main thread (null) or of a worker. */
export function enterThread(launch: Launch | null): void {
  control = undefined;
  stdin = undefined;
  const given = launch && (unpack(launch.data).value as Pick<Self, 'workerData' | 'environmentData'>);
  self.launch = launch;
  self.workerData = given ? given.workerData : null;
  self.environmentData = given ? given.environmentData : new Map();
  self.parentPort = launch && adoptPort(workerPorts(current.thread).inner);
}

function controlPort(): Endpoint {
  control ??= new Endpoint(workerPorts(current.thread).innerControl, (message) => {
    const order = readControl(message);
    if (order.type !== 'stdin') return;
    if (order.bytes === null) controlPort().reference(false);
    stdin?.push(order.bytes === null ? null : Buffer.from(order.bytes, 'base64'));
  });
  return control;
}

/** Sends a worker's output, or that of a worker below it, to its parent. `text` may be decoded from `bytes`. */
export function sendOutput(
  stream: OutputStream,
  text: string,
  origin: ThreadName,
  bytes?: Buffer,
  awaited?: true,
): void {
  const lossless = bytes === undefined || Buffer.from(text).equals(bytes);
  sendControl(controlPort(), {
    type: stream,
    text,
    origin,
    bytes: lossless ? undefined : bytes.toString('base64'),
    awaited,
  });
}

/** Sends a worker's uncaught error to its parent's `error` event. */
export function sendError(error: unknown): void {
  sendControl(controlPort(), { type: 'error', thrown: describeThrown(error) });
}

/** The last thing that a worker does. */
export function reportRewritten(): void {
  if (rewritten.size > 0) sendControl(controlPort(), { type: 'rewrote' });
}

/** A worker's `process.stdin`. Reading it keeps the worker alive until the parent ends it. */
export function workerStdin(): Readable {
  if (stdin) return stdin;
  stdin = new Readable({
    read() {
      if (!self.launch?.stdin) this.push(null);
      else if (!controlPort().listening) {
        controlPort().listen(true);
        controlPort().reference(true);
      }
    },
  });
  return stdin;
}
