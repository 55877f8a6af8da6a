import { inspect } from 'node:util';
import realThreads from 'node:worker_threads';
import type { PortId } from '../../protocol/names.ts';
import type { Message } from '../../protocol/request.ts';
import { bindContext } from '../core/context.ts';
import { coded } from '../core/errors.ts';
import { ask } from '../core/link.ts';
import { inClosePhase } from '../core/loop.ts';
import { drain } from '../core/task.ts';
import { pack, transferListOf, unpack } from './clone.ts';
import { attach, Endpoint, endpointOf, newPortId } from './endpoint.ts';
import { defineMessageHandlers, dispatchMessage, NodeEventTarget, watchMessageListeners } from './events.ts';
import { portClass } from './transferables.ts';

const ADOPTING = Symbol('adopting');

/** The port object for one of the machine's ports that this thread has made or been sent. */
export function adoptPort(id: PortId): MessagePort {
  return new MessagePort(ADOPTING, id);
}

export class MessagePort extends NodeEventTarget {
  readonly #endpoint: Endpoint;
  readonly #emitClose: () => void;
  #closing = false;
  #dispatching = false;

  static {
    portClass.is = (value): value is object => typeof value === 'object' && value !== null && #endpoint in value;
    portClass.isOpen = (port: MessagePort) => !port.#closing;
    portClass.surrender = (port: MessagePort) => {
      port.#endpoint.listen(false);
      port.#endpoint.release();
      port.#beginClosing();
      return port.#endpoint.id;
    };
    portClass.adopt = adoptPort;
    watchMessageListeners(MessagePort.prototype, (port, any) => {
      if (!port.#closing) port.#endpoint.reference(any);
      if (!port.#closing || !any) port.#endpoint.listen(any);
    });
    defineMessageHandlers(MessagePort.prototype);
  }

  constructor(token: symbol, id: PortId) {
    if (token !== ADOPTING) new realThreads.MessagePort();
    super();
    this.#endpoint = new Endpoint(id, (message) => this.#deliver(message));
    this.#endpoint.onClosed = () => {
      this.#endpoint.release();
      this.#beginClosing();
    };
    this.#emitClose = bindContext('MESSAGEPORT', () => void this.dispatchEvent(new Event('close')));
    attach(this, this.#endpoint);
  }

  postMessage(...args: [value?: unknown, transfer?: unknown]): true | undefined {
    if (args.length === 0)
      throw coded(new TypeError('Not enough arguments to MessagePort.postMessage'), 'ERR_MISSING_ARGS');
    const { message, preview } = pack(args[0], transferListOf(args[1]), this);
    if (!this.#closing) {
      this.#endpoint.post(message, preview);
      return true;
    }
    for (const port of message.ports) ask({ kind: 'close', port });
    return undefined;
  }

  start(): void {
    if (!this.#closing) this.#endpoint.listen(true);
  }

  close(callback?: () => void): void {
    if (typeof callback === 'function') this.once('close', callback);
    if (!this.#dispatching) this.#endpoint.listen(false);
    this.#beginClosing();
  }

  ref(): void {
    if (!this.#closing) this.#endpoint.reference(true);
  }

  unref(): void {
    if (!this.#closing) this.#endpoint.reference(false);
  }

  hasRef(): boolean {
    return this.#endpoint.referenced;
  }

  [inspect.custom](): unknown {
    if (!portClass.is(this)) return this;
    const state = { active: true, refed: this.hasRef() };
    return Object.assign(Object.create(MessagePort.prototype), state, this);
  }

  /** As in Node, the other end learns of it only in the close phase. */
  #beginClosing(): void {
    if (this.#closing) return;
    this.#closing = true;
    inClosePhase(() => {
      this.#endpoint.close();
      this.#emitClose();
    });
  }

  #deliver(first: Message): void {
    this.#dispatching = true;
    // Node hands over queued messages in one batch, and a listener that closes the port does not end the batch.
    for (let message: Message | undefined = first; message; ) {
      const { value, ports } = unpack(message);
      dispatchMessage(this, value, ports);
      drain();
      message = this.#closing && this.#endpoint.listening ? this.#endpoint.receive() : undefined;
    }
    this.#dispatching = false;
    if (this.#closing) this.#endpoint.listen(false);
  }
}

export class MessageChannel {
  readonly port1: MessagePort;
  readonly port2: MessagePort;

  constructor() {
    const ports: [PortId, PortId] = [newPortId(), newPortId()];
    ask({ kind: 'channel', ports });
    this.port1 = adoptPort(ports[0]);
    this.port2 = adoptPort(ports[1]);
  }
}

export function receiveMessageOnPort(port: unknown): { message: unknown } | undefined {
  const endpoint = endpointOf(port);
  if (!endpoint) return realThreads.receiveMessageOnPort(port as never);
  const message = endpoint.receive();
  return message && { message: unpack(message).value };
}
