import { EventEmitter } from 'node:events';
import { Readable, Writable } from 'node:stream';
import type { WorkerOptions } from 'node:worker_threads';
import { type ThreadName, workerPorts } from '../../../protocol/names.ts';
import { NO_SITE } from '../../../protocol/source.ts';
import { bindContext } from '../../core/context.ts';
import { hooks } from '../../core/hooks.ts';
import type { Launch } from '../../core/launch.ts';
import { ask, current, host, onReset, refuse } from '../../core/link.ts';
import { KeepAlive, loopTurns, onEvent, submit } from '../../core/loop.ts';
import { drain, realProcess } from '../../core/task.ts';
import { nativeStringify } from '../../memory/native.ts';
import { pack, transferListOf, unpack } from '../../messaging/clone.ts';
import { type Control, type OutputStream, readControl, rebuildThrown, sendControl } from '../../messaging/control.ts';
import { Endpoint } from '../../messaging/endpoint.ts';
import { countWrite, endOutput } from '../../messaging/held-output.ts';
import { self } from '../../messaging/self.ts';
import { virtualProcess } from '../process/process.ts';
import { relayOutput } from '../process/stdio.ts';
import { readWorkerOptions, threadIdOf } from './options.ts';

const exitHandlers = new Map<ThreadName, (code: number, abrupt: boolean) => void>();
let workerCount = 0;

onReset(() => {
  workerCount = 0;
  if (exitHandlers.size > 0) exitHandlers.clear();
});

onEvent('exit', ({ thread, code, abrupt = false }) => exitHandlers.get(thread)?.(code, abrupt));

/** The parent's side of a worker thread. */
export class Worker extends EventEmitter {
  readonly #thread: ThreadName;
  readonly #launch: Omit<Launch, 'data'>;
  readonly #port: Endpoint;
  readonly #control: Endpoint;
  readonly #alive = new KeepAlive();
  readonly #spawnTurn = loopTurns();
  /** Streams that the program asked for instead of having them relayed. */
  readonly #captured: Readonly<Record<OutputStream, boolean>>;
  readonly #output: Partial<Record<OutputStream, Readable>> = {};
  #stdin: Writable | null = null;
  #online: 'unheard' | 'due' | 'past' = 'unheard';
  #terminating = false;
  #terminateSite = NO_SITE;
  #exited = false;

  readonly performance = { eventLoopUtilization: () => ({ idle: 0, active: 0, utilization: 0 }) };

  constructor(filename: unknown, options: WorkerOptions = {}) {
    super();
    this.#launch = readWorkerOptions(filename, options);
    const given = { workerData: options.workerData, environmentData: self.environmentData };
    const { message: data } = pack(given, options.transferList ? [...options.transferList] : []);
    this.#thread = `${current.thread}.${workerCount++}`;
    this.#captured = { stdout: Boolean(options.stdout), stderr: Boolean(options.stderr) };
    const launch: Launch = { ...this.#launch, data };
    const ports = launch.sharedEnv ? [...data.ports, launch.sharedEnv.inbox] : data.ports;
    ask({ kind: 'spawn', thread: this.#thread, launch: nativeStringify(launch), ports });

    const { outer, outerControl } = workerPorts(this.#thread);
    this.#port = new Endpoint(outer, (message) => {
      this.#comeOnline();
      this.emit('message', unpack(message).value);
    });
    this.#control = new Endpoint(outerControl, (message) => this.#obey(readControl(message)));
    // Node starts both at once, so a message that comes before any listener is lost.
    this.#port.listen(true);
    this.#control.listen(true);
    this.#alive.set(true);
    exitHandlers.set(
      this.#thread,
      bindContext('WORKER', (code, abrupt) => this.#exit(code, abrupt)),
    );

    this.on('newListener', (name) => {
      if (name === 'online') this.#awaitOnline();
      if (name === 'message' && this.listenerCount(name) === 0) this.#listen(true);
    });
    this.on('removeListener', (name) => {
      if (name === 'message' && this.listenerCount(name) === 0 && !this.#exited) this.#listen(false);
    });
    realProcess.nextTick(() => virtualProcess().emit('worker', this as never));
  }

  get threadId(): number {
    return this.#exited ? -1 : threadIdOf(this.#thread);
  }

  get threadName(): string | null {
    return this.#exited ? null : this.#launch.name;
  }

  get resourceLimits(): Launch['resourceLimits'] {
    return this.#exited ? {} : { ...this.#launch.resourceLimits };
  }

  get stdin(): Writable | null {
    if (this.#launch.stdin) {
      const send = (bytes: string | null, done: () => void): void => {
        sendControl(this.#control, { type: 'stdin', bytes });
        done();
      };
      this.#stdin ??= new Writable({
        write: (chunk: Buffer, _encoding, done) => send(chunk.toString('base64'), done),
        final: (done) => send(null, done),
      });
    }
    return this.#stdin;
  }

  get stdout(): Readable {
    return this.#readable('stdout');
  }

  get stderr(): Readable {
    return this.#readable('stderr');
  }

  postMessage(...args: [value?: unknown, transfer?: unknown]): void {
    if (this.#exited) return;
    const { message, preview } = pack(args[0], transferListOf(args[1]));
    this.#port.post(message, preview);
  }

  terminate(callback?: (error: null, code: number) => void): Promise<number | undefined> {
    if (this.#exited) return Promise.resolve(undefined);
    this.ref();
    if (typeof callback === 'function') this.once('exit', (code) => callback(null, code));
    if (!this.#terminating) this.#terminateSite = hooks.site;
    if (!this.#terminating) ask({ kind: 'terminate', thread: this.#thread, online: this.#online === 'past' });
    this.#terminating = true;
    return new Promise((resolve) => this.once('exit', resolve));
  }

  ref(): void {
    this.#alive.set(!this.#exited);
    this.#port.reference(true);
  }

  unref(): void {
    this.#alive.set(false);
    this.#port.reference(false);
  }

  getHeapSnapshot(): never {
    return refuse('Worker.getHeapSnapshot');
  }

  #listen(on: boolean): void {
    this.#port.reference(on);
    this.#port.listen(on);
  }

  #readable(name: OutputStream): Readable {
    let stream = this.#output[name];
    if (!stream) {
      stream = new Readable({ read: () => this.#captured[name] && this.#control.reference(true) });
      if (this.#exited) stream.push(null);
      this.#output[name] = stream;
    }
    return stream;
  }

  /** `online` is an event of its own only if the program listens for it, so that others pay no interleavings. */
  #awaitOnline(): void {
    if (this.#online !== 'unheard') return;
    const missed = loopTurns() > this.#spawnTurn && ask({ kind: 'choose', count: 2 }) === 1;
    this.#online = missed ? 'past' : 'due';
    if (!missed) submit(null, 'online', () => this.#comeOnline());
  }

  #comeOnline(): void {
    const due = this.#online === 'due';
    this.#online = 'past';
    if (!due) return;
    this.emit('online');
    drain();
  }

  #obey(control: Control): void {
    this.#comeOnline();
    if (control.type === 'error') this.emit('error', rebuildThrown(control.thrown));
    else if ('text' in control) {
      const { type, text, origin, bytes, awaited = false } = control;
      countWrite(this.#thread, type, awaited);
      if (text === '' && bytes === undefined) return;
      if (!this.#captured[type]) relayOutput(type, text, origin);
      if (this.#captured[type] || this.#output[type])
        this.#readable(type).push(bytes ?? text, bytes ? 'base64' : 'utf8');
    }
  }

  #exit(code: number, abrupt: boolean): void {
    this.#comeOnline();
    // No microtask runs between these messages, or before `exit`.
    while (abrupt && this.#port.listening) {
      const message = this.#port.receive();
      if (message === undefined) break;
      this.#port.deliver(message);
    }
    // The machine lets an exit overtake only a failed worker's last report.
    const report = abrupt && code !== 0 && host.model.abruptErrors ? this.#control.receive() : undefined;
    if (report !== undefined) this.#control.deliver(report);
    const { site } = hooks;
    hooks.site = this.#terminateSite;
    endOutput(this.#thread, this.#terminating && code === 1);
    hooks.site = site;
    this.#exited = true;
    this.removeAllListeners('message');
    this.#port.release();
    this.#control.release();
    this.#alive.set(false);
    this.#output.stdout?.push(null);
    this.#output.stderr?.push(null);
    this.emit('exit', code);
    this.removeAllListeners();
  }
}
