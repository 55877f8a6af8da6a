import type * as Stream from 'node:stream';
import { INPUT_ID, PIPE_BYTES } from '../../../protocol/input.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import { ask, current, host } from '../../core/link.ts';
import { submit } from '../../core/loop.ts';
import { perRun } from '../../core/per-run.ts';
import { processes } from '../../core/process-system.ts';
import { isWorker, launched } from '../../core/started.ts';
import { realModule } from '../../loader/real-modules.ts';
import { sendOutput, workerStdin } from '../../messaging/self.ts';
import { made } from './made.ts';
import { readPacedInput } from './paced-input.ts';
import { chooseCuts } from './stdin-cuts.ts';

export type OutputStream = 'stdout' | 'stderr';

let relayedFrom: ThreadName | undefined;
/** Set during a worker's write that has a callback: see held-output.ts. */
let awaited: true | undefined;

/** Writes below `process.stdout` or `process.stderr`. A worker's text goes by way of its parent, as in Node. */
export function writeOutput(stream: OutputStream, text: string, bytes?: Buffer): void {
  if (text === '' && !awaited && !(bytes?.length && launched())) return;
  const origin = relayedFrom ?? current.thread;
  if (isWorker()) sendOutput(stream, text, origin, bytes, awaited);
  else if (processes.system === undefined) ask({ kind: 'output', stream, text, origin });
  else processes.system.write(stream === 'stdout' ? 1 : 2, text, bytes, origin, false);
}

function markAwaitedWrites(output: Stream.Writable): void {
  const { write } = output;
  const value = function (this: unknown, ...args: unknown[]): unknown {
    awaited = typeof args.at(-1) === 'function' || undefined;
    try {
      return Reflect.apply(write, this ?? output, args);
    } finally {
      awaited = undefined;
    }
  };
  Object.defineProperty(output, 'write', { value, writable: true, configurable: true });
}

function createOutput(stream: OutputStream): Stream.Writable {
  const piped = processes.system?.stream(stream === 'stdout' ? 1 : 2);
  if (piped !== undefined) return piped as Stream.Duplex;
  const { Writable } = realModule<typeof Stream>('stream');
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  const output = new Writable({
    decodeStrings: false,
    write(chunk: string | Uint8Array, encoding, done) {
      const isText = typeof chunk === 'string' && (encoding === 'utf8' || encoding === 'utf-8');
      const bytes = isText ? undefined : Buffer.from(chunk as string, encoding);
      writeOutput(stream, isText ? chunk : decoder.decode(bytes, { stream: true }), bytes);
      done();
    },
  });
  if (launched() !== null && host.model.notesCaveats && host.pacing.notesCaveats) markAwaitedWrites(output);
  return Object.assign(output, { fd: stream === 'stdout' ? 1 : 2, _isStdio: true });
}

export const outputs = { stdout: perRun(() => createOutput('stdout')), stderr: perRun(() => createOutput('stderr')) };

const ignore = (): void => {};

/** `console` keeps quiet about a pipe that has broken, but as in Node only the first time. */
function printInChild(name: OutputStream, text: string): void {
  const stream = made.process ? made.process[name] : outputs[name]();
  const state = Reflect.get(stream, '_writableState') as { errorEmitted: boolean } | undefined;
  stream.write(text, (error) => {
    if (error && !state?.errorEmitted && stream.listenerCount('error') === 0) stream.once('error', ignore);
  });
}

/** Writes as `console` does: through the stream, whose `write` may be patched, if the program has ever asked for it. */
export function print(stream: OutputStream, text: string): void {
  if (launched()?.process !== undefined && !isWorker()) printInChild(stream, text);
  else if (outputs[stream].made()) (made.process ? made.process[stream] : outputs[stream]()).write(text);
  else writeOutput(stream, text);
}

/** Passes on text that a worker wrote. */
export function relayOutput(stream: OutputStream, text: string, origin: ThreadName): void {
  relayedFrom = origin;
  try {
    print(stream, text);
  } finally {
    relayedFrom = undefined;
  }
}

/** `process.stdin`: a pipe, whose chunks and end arrive as I/O. */
export const input = perRun((): Stream.Readable => {
  if (isWorker()) return workerStdin();
  const piped = processes.system?.stream(0);
  if (piped !== undefined) return piped as Stream.Duplex;
  const { Readable } = realModule<typeof Stream>('stream');
  const { stdin } = host.program;
  const { streamsInput } = host.pacing;
  let offset = 0;
  let cuts: readonly number[] | undefined;
  const stream = new Readable({
    read() {
      cuts ??= chooseCuts();
      const end = cuts.find((cut) => cut > offset) ?? offset + PIPE_BYTES;
      const arrive = (): void => {
        const chunk = streamsInput ? readPacedInput(PIPE_BYTES) : stdin.slice(offset, end);
        offset += chunk.length;
        stream.push(chunk === '' ? null : Buffer.from(chunk, 'latin1'));
      };
      submit(null, 'read stdin', arrive, { id: streamsInput ? INPUT_ID : undefined });
    },
  });
  return Object.assign(stream, { fd: 0, ref: () => stream, unref: () => stream });
});
