import { type InspectOptions, inspect } from 'node:util';
import { MAIN, processOf } from '../../protocol/names.ts';
import { coded } from '../core/errors.ts';
import { ask, current } from '../core/link.ts';
import { pack, unpack } from './clone.ts';
import { attach, Endpoint, newPortId } from './endpoint.ts';
import { defineMessageHandlers, messageEvent } from './events.ts';

export class BroadcastChannel extends EventTarget {
  readonly #name: string;
  readonly #endpoint: Endpoint;
  #closed = false;

  static {
    defineMessageHandlers(BroadcastChannel.prototype);
  }

  constructor(...args: [name?: unknown]) {
    if (args.length === 0) throw coded(new TypeError('The "name" argument must be specified'), 'ERR_MISSING_ARGS');
    super();
    this.#name = `${args[0]}`;
    this.#endpoint = new Endpoint(newPortId(), (message) => {
      this.dispatchEvent(messageEvent(unpack(message).value, []));
    });
    attach(this, this.#endpoint);
    const process = processOf(current.thread);
    ask({
      kind: 'subscribe',
      port: this.#endpoint.id,
      topic: process === MAIN ? this.#name : `\0${process}\0${this.#name}`,
    });
    this.#endpoint.listen(true);
    this.#endpoint.reference(true);
  }

  get name(): string {
    return this.#name;
  }

  postMessage(...args: [value?: unknown]): void {
    if (args.length === 0) throw coded(new TypeError('The "message" argument must be specified'), 'ERR_MISSING_ARGS');
    if (this.#closed) throw new DOMException('BroadcastChannel is closed.', 'InvalidStateError');
    const { message, preview } = pack(args[0], []);
    this.#endpoint.post(message, preview);
  }

  close(): void {
    this.#closed = true;
    this.#endpoint.close();
  }

  ref(): this {
    this.#endpoint.reference(true);
    return this;
  }

  unref(): this {
    this.#endpoint.reference(false);
    return this;
  }

  [inspect.custom](depth: number, options: InspectOptions): string {
    if (depth < 0) return 'BroadcastChannel';
    return `BroadcastChannel ${inspect({ name: this.#name, active: !this.#closed }, options)}`;
  }
}
