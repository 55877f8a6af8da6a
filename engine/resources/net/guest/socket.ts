import { noteCaveat } from '../../../guest/core/caveats.ts';
import { hooks } from '../../../guest/core/hooks.ts';
import { abandon, refuse } from '../../../guest/core/link.ts';
import { inPendingPhase } from '../../../guest/core/loop.ts';
import { drain, task } from '../../../guest/core/task.ts';
import { inBackground } from '../../../guest/node/overlay.ts';
import type { Address, OnSocket } from '../calls.ts';
import { type Completion, completionOf, type Req } from './handle.ts';
import { errno } from './internals.ts';
import { PENDING, StreamHandle } from './stream-handle.ts';
import {
  isShareable,
  type ListenerName,
  listenLoopback,
  newId,
  receiveWire,
  type SharedWire,
  sharesSockets,
  type Wire,
  type WireEvents,
  wireOfDescriptor,
} from './wire.ts';

/** A connected socket, or the group of a listening one. */
export interface Sharing {
  readonly on?: OnSocket;
  readonly group?: string;
}

interface QueuedWrite {
  data: Buffer;
  readonly done: Completion;
}

/** What TCP and Unix sockets have in common: libuv's stream, over a wire. */
export abstract class SocketHandle extends StreamHandle {
  onconnection: ((status: number, client: SocketHandle) => void) | undefined;
  readonly readsInTask = true;
  #wire: Wire | undefined;
  #name: ListenerName | undefined;
  #stopListening: (() => void) | undefined;
  #connecting: Completion | undefined;
  #isConnected = false;
  #resets = false;

  #isReading = false;
  /** What has arrived and has not been read, and the error number or EOF that follows it. */
  readonly #held: Buffer[] = [];
  #heldEnd: number | undefined;
  #hasEnded = false;
  /** Whether the wire's flow is off, and whether a task that reads what is held is on its way. */
  #isPaused = false;
  #isResuming = false;

  readonly #writes: QueuedWrite[] = [];
  #shuttingDown: Completion | undefined;
  #isShutDown = false;

  /** The handle for a connection that this listener has accepted. */
  protected abstract accepted(local: Address, remote: Address): SocketHandle;

  get isConnected(): boolean {
    return this.#isConnected;
  }

  get writeQueueSize(): number {
    return this.#writes.reduce((sum, { data }) => sum + data.length, 0);
  }

  protected get isActive(): boolean {
    return this.#stopListening !== undefined || (this.#isReading && !this.#hasEnded);
  }

  protected get isBusy(): boolean {
    return this.#connecting !== undefined || this.#writes.length > 0 || this.#shuttingDown !== undefined;
  }

  open(fd: number): number {
    this.adopt(wireOfDescriptor(fd));
    return 0;
  }

  /** Makes it the handle of a socket that is connected already. */
  adopt(wire: SharedWire): void {
    this.#wire = wire;
    this.#isConnected = true;
    this.#isPaused = !wire.isFlowing;
    wire.events = this.#events;
  }

  sharedWire(): SharedWire {
    return isShareable(this.#wire) ? this.#wire : refuse('Giving a child this kind of socket');
  }

  /** What another process needs to make a handle of the same socket. */
  protected sharing(): Sharing {
    if (this.#wire !== undefined) return { on: this.sharedWire().lend() };
    this.#name ??= { listener: newId() };
    return { group: this.#name.group ?? this.#name.listener };
  }

  protected share({ on, group }: Sharing): void {
    if (on !== undefined) this.adopt(receiveWire(on));
    else this.#name = { listener: newId(), group };
  }

  /** A handle has come with the data that is about to be read. */
  protected takeEnclosure(_description: string): void {}

  setBlocking(): number {
    return 0;
  }

  protected listenAt(at: Address, v6Only: boolean): number {
    if (this.#stopListening !== undefined) return 0;
    this.#name ??= { listener: newId() };
    if (this.#name.group !== undefined)
      noteCaveat('shared-port', 'the processes that share a port take its connections in turn');
    const listening = listenLoopback(at, v6Only, this.#name, (wire, local, remote, attach) => {
      // As in Node, the new handle does not have the server's async context.
      const client = this.accepted(local, remote);
      client.#wire = wire;
      client.#isConnected = true;
      attach(client.#events);
      this.enter(() => this.onconnection?.(0, client));
      client.#pauseIfShared();
    });
    if (typeof listening === 'string') return errno(listening);
    this.#stopListening = listening;
    this.updateLiveness();
    return 0;
  }

  /** `open` gives the wire, or the code of an error that is known at once. */
  protected connectThrough(type: string, req: Req, open: (events: WireEvents) => Wire | string): number {
    if (this.#connecting !== undefined) return errno('EALREADY');
    if (this.#isConnected) return errno('EISCONN');
    this.#connecting = completionOf(type, req, this, req, true, true);
    this.updateLiveness();
    const wire = open(this.#events);
    if (typeof wire === 'string') inPendingPhase(() => this.#events.opened(wire));
    else this.#wire = wire;
    return 0;
  }

  readonly #events: WireEvents = {
    opened: (error) => {
      const done = this.#connecting;
      this.#connecting = undefined;
      this.#isConnected = error === undefined && !this.isClosed;
      this.updateLiveness();
      done?.(error === undefined ? 0 : errno(error));
    },
    received: (data) => {
      this.#held.push(data);
      if (!this.#isPaused) this.#read();
    },
    ended: (how) => {
      if (this.#hasEnded) return;
      this.#heldEnd = errno(how);
      if (!this.#isPaused) this.#read();
    },
    enclosed: (description) => this.takeEnclosure(description),
    room: () => inPendingPhase(() => this.#flush()),
  };

  readStart(): number {
    if (!this.#isConnected && this.#connecting === undefined) return errno('ENOTCONN');
    this.#isReading = true;
    this.updateLiveness();
    if (this.#isPaused && !this.#holds && !this.#isResuming) {
      this.#isPaused = false;
      this.#wire?.flow(true);
    } else if (this.#isPaused && !this.#isResuming) {
      this.#isResuming = true;
      inBackground('socket.read', () => {
        this.#isResuming = false;
        this.#read();
      });
    }
    return 0;
  }

  /** The wire is told only if something arrives meanwhile, which saves a stream under back-pressure most of its steps. */
  readStop(): number {
    this.#isReading = false;
    this.updateLiveness();
    this.#pauseIfShared();
    return 0;
  }

  /** Data that this handle held would be lost to another process that is given the socket. */
  #pauseIfShared(): void {
    if (this.#isReading || this.#isPaused || !this.#isConnected || !sharesSockets()) return;
    this.#isPaused = true;
    this.#wire?.flow(false);
  }

  #read(): void {
    while (this.#isReading && !this.isClosed && this.#holds) {
      // A listener that throws does not stop the reading.
      task(() => this.#readOnce(), undefined, true);
      if (hooks.dead) abandon();
      if (this.#holds) drain();
    }
    const pauses = this.#holds || (this.#isPaused && !this.#isReading);
    if (!this.isClosed && pauses !== this.#isPaused) {
      this.#isPaused = pauses;
      this.#wire?.flow(!this.#isPaused);
    }
  }

  get #holds(): boolean {
    return this.#held.length > 0 || this.#heldEnd !== undefined;
  }

  #readOnce(): void {
    const [data] = this.#held;
    const end = this.#heldEnd;
    if (data !== undefined) {
      const { readSize } = this;
      if (data.length > readSize) this.#held[0] = data.subarray(readSize);
      else this.#held.shift();
      this.emitData(data.length > readSize ? data.subarray(0, readSize) : data);
    } else if (end !== undefined) {
      this.#heldEnd = undefined;
      this.#hasEnded = true;
      this.updateLiveness();
      this.emitEnd(end);
    }
  }

  transmit(data: Buffer, done: Completion): number {
    if (!this.#isConnected) return errno(this.#wire === undefined || this.isClosed ? 'EBADF' : 'EPIPE');
    if (this.#isShutDown) return errno('EPIPE');
    const sent = this.#writes.length > 0 ? 0 : (this.#wire as Wire).send(data);
    if (typeof sent === 'string') return errno(sent);
    if (sent === data.length && this.#writes.length === 0) return 0;
    this.#writes.push({ data: data.subarray(sent), done });
    this.updateLiveness();
    return PENDING;
  }

  finish(done: Completion): number {
    if (!this.#isConnected || this.#isShutDown) return errno('ENOTCONN');
    this.#isShutDown = true;
    this.#shuttingDown = done;
    this.updateLiveness();
    if (this.#writes.length === 0) inPendingPhase(() => this.#flush());
    return 0;
  }

  #flush(): void {
    while (this.#writes.length > 0 && !this.isClosed) {
      const [write] = this.#writes;
      const sent = (this.#wire as Wire).send(write.data);
      if (typeof sent === 'number' && sent < write.data.length) {
        write.data = write.data.subarray(sent);
        return;
      }
      this.#writes.shift();
      this.updateLiveness();
      const wasLast = this.#writes.length === 0;
      write.done(typeof sent === 'string' ? errno(sent) : 0);
      // What the callback has queued waits for room, or for the pending phase.
      if (wasLast && this.#writes.length > 0) return;
    }
    const done = this.#shuttingDown;
    if (done === undefined || this.isClosed) return;
    this.#shuttingDown = undefined;
    this.updateLiveness();
    this.#wire?.end();
    done(0);
  }

  protected closeWithReset(callback: () => void): number {
    if (this.#shuttingDown !== undefined) return errno('EINVAL');
    this.#resets = true;
    this.close(callback);
    return 0;
  }

  protected release(): readonly Completion[] {
    const cancelled = [this.#connecting, ...this.#writes.map(({ done }) => done), this.#shuttingDown];
    this.#connecting = undefined;
    this.#isConnected = false;
    this.#stopListening?.();
    this.#wire?.close(this.#resets || this.#held.length > 0);
    return cancelled.filter((done) => done !== undefined);
  }
}
