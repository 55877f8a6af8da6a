import type { Socket } from 'node:net';
import type { Bytes } from '../../../protocol/scalar.ts';
import { Input } from './dialect.ts';
import type { Service } from './service.ts';

const REPLY_MS = 3000;

/** A connection of the gateway's own, on which it asks a service about the program's. */
export class Aside {
  isClosed = false;
  readonly #input = new Input();
  #wake = (): void => {};

  private constructor(private socket: Socket) {
    this.#attach();
  }

  static async open(service: Service): Promise<Aside> {
    return new Aside(await service.dial());
  }

  async secure(service: Service): Promise<void> {
    this.socket = await service.secure(this.socket.removeAllListeners('data'));
    this.#attach();
  }

  send(bytes: Bytes): void {
    this.socket.write(bytes, 'latin1');
  }

  /** What `parse` takes from the input, once it can. Undefined, and closed, if that does not come. */
  async read<Value>(parse: (input: Input) => Value | undefined): Promise<Value | undefined> {
    const timer = setTimeout(() => this.close(), REPLY_MS);
    let value = parse(this.#input);
    while (value === undefined && !this.isClosed) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      value = parse(this.#input);
    }
    clearTimeout(timer);
    return value;
  }

  close(): void {
    this.isClosed = true;
    this.socket.destroy();
    this.#wake();
  }

  #attach(): void {
    const close = (): void => this.close();
    this.socket.on('end', close).on('error', close);
    this.socket.on('data', (data: Buffer) => {
      this.#input.add(data.toString('latin1'));
      this.#wake();
    });
  }
}
