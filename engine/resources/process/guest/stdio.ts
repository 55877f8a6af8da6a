import type * as Net from 'node:net';
import { Readable } from 'node:stream';
import type { Stdio } from '../../../guest/core/launch.ts';
import { ask, current, host, refuse } from '../../../guest/core/link.ts';
import { takeOnly } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { type ProcessSystem, processes } from '../../../guest/core/process-system.ts';
import { launched } from '../../../guest/core/started.ts';
import { programFs } from '../../../guest/loader/builtins.ts';
import { sendOutput } from '../../../guest/messaging/self.ts';
import { outputs } from '../../../guest/node/process/stdio.ts';
import { processOf } from '../../../protocol/names.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { systemError } from '../../files/guest/errors.ts';
import { libraryModule } from '../../net/guest/library.ts';
import { shareSockets, wireOfDescriptor } from '../../net/guest/wire.ts';
import { BlockingPipe } from './blocking-pipe.ts';
import { call, followListeners } from './signals.ts';

// The standard streams of a thread in a program that has several processes.

/** What one of this process's descriptors was when it began. */
export function stdioOf(fd: number): Stdio | undefined {
  const own = launched()?.process;
  if (own !== undefined) return own.stdio[fd];
  return fd <= 2 ? { type: 'program', fd } : undefined;
}

const opened = perRun(() => ({
  files: new Map<number, number>(),
  pipes: new Map<number, BlockingPipe>(),
  sockets: new Map<number, Net.Socket>(),
}));

function fileOf(fd: number, path: string): number {
  const known = opened().files.get(fd) ?? programFs().openSync(path, fd === 0 ? 'r' : 'a');
  opened().files.set(fd, known);
  return known;
}

function pipeOf(fd: number): BlockingPipe {
  const pipe = opened().pipes.get(fd) ?? new BlockingPipe(wireOfDescriptor(fd));
  opened().pipes.set(fd, pipe);
  return pipe;
}

/** Until Node makes a stream of a descriptor, calls on it block. */
function writeBlocking(fd: number, data: Buffer): void {
  const pipe = pipeOf(fd);
  pipe.write(data);
  while (pipe.isWriting) takeOnly([pipe.source]);
  if (pipe.error !== undefined) throw systemError(pipe.error, ['write']);
}

function readBlocking(most: number): Bytes {
  if (opened().sockets.has(0)) throw systemError('EAGAIN', ['read']);
  const pipe = pipeOf(0);
  pipe.startReading();
  while (pipe.received.length === 0 && !pipe.hasEnded) takeOnly([pipe.source]);
  const data = Buffer.concat(pipe.received.splice(0));
  if (data.length > most) pipe.received.push(data.subarray(most));
  return data.toString('latin1', 0, most);
}

function socketOf(fd: number): Net.Socket {
  const { Socket } = libraryModule('net') as unknown as typeof Net;
  const socket = new Socket({
    fd,
    readable: fd === 0,
    writable: fd !== 0,
    manualStart: true,
  } as Net.SocketConstructorOpts);
  opened().sockets.set(fd, socket);
  if (fd === 0) return inputOf(socket);
  // As in Node, the descriptor stays open whatever is done to the stream.
  const keepOpen = (error: Error | null, done: (error: Error | null) => void): void => {
    done(error);
    (socket as unknown as { _undestroy(): void })._undestroy();
    process.nextTick(() => socket.emit('close'));
  };
  return Object.assign(socket, { _isStdio: true, destroySoon: socket.destroy, _destroy: keepOpen });
}

/** Standard input keeps its process alive only while it flows. */
function inputOf(socket: Net.Socket): Net.Socket {
  const inner = socket as unknown as { _handle: { reading: boolean; readStop(): void } | null; _readableState: object };
  const pipe = opened().pipes.get(0);
  for (const data of pipe?.received ?? []) socket.push(data);
  if (pipe?.hasEnded) socket.push(null);
  const stopReading = (): void => {
    if (!inner._handle?.reading || socket.readableFlowing) return;
    Object.assign(inner._readableState, { reading: false });
    inner._handle.reading = false;
    inner._handle.readStop();
  };
  return socket.on('pause', () => process.nextTick(stopReading));
}

const isInWorker = (): boolean => processOf(current.thread) !== current.thread;

/** A paced run hands its standard input out line by line, to the main process. */
function checkInheritedInput(fd: number): void {
  if (fd === 0 && host.pacing.streamsInput && launched()?.process !== undefined)
    refuse("A child that reads the program's own standard input under `heddle run`");
}

const SYSTEM: ProcessSystem = {
  write(fd, text, bytes, origin, blocks) {
    const to = stdioOf(fd);
    if (to?.type === 'program') {
      if (text === '') return;
      call({ op: 'print' });
      ask({ kind: 'output', stream: to.fd === 1 ? 'stdout' : 'stderr', text, origin });
    } else if (to?.type === 'file') programFs().writeFileSync(fileOf(fd, to.path), bytes ?? text);
    else if (to?.type !== 'socket') return;
    else if (isInWorker()) sendOutput(fd === 1 ? 'stdout' : 'stderr', text, origin, bytes);
    else if (blocks && !opened().sockets.has(fd)) writeBlocking(fd, bytes ?? Buffer.from(text));
    else outputs[fd === 1 ? 'stdout' : 'stderr']().write(bytes ?? text);
  },
  read(most) {
    const from = stdioOf(0);
    if (from?.type === 'program') return void checkInheritedInput(0);
    if (from?.type === 'socket' && !isInWorker()) return readBlocking(most);
    if (from?.type !== 'file') return '';
    const buffer = Buffer.alloc(most);
    return buffer.toString('latin1', 0, programFs().readSync(fileOf(0, from.path), buffer));
  },
  stream(fd) {
    const stdio = stdioOf(fd);
    if (isInWorker()) return undefined;
    if (stdio?.type === 'program') return void checkInheritedInput(fd);
    if (stdio?.type === 'socket') return Object.assign(socketOf(fd), { fd });
    if (fd !== 0) return undefined;
    const stream =
      stdio?.type === 'file' ? programFs().createReadStream(stdio.path) : Readable.from([], { objectMode: false });
    return Object.assign(stream, { fd }) as unknown as NodeJS.ReadWriteStream;
  },
};

/** Called when a thread first has to do with another process. */
export function joinProcesses(): void {
  if (processes.system !== undefined) return;
  processes.system = SYSTEM;
  shareSockets();
  followListeners();
}
