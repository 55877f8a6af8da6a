import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { HeddleError } from '../protocol/error.ts';
import { type Answered, parseAddress, type Question, type ServiceOptions } from '../protocol/gateway.ts';
import type { FromGateway, GatewayData, ToGateway } from '../protocol/gateway-thread.ts';
import { builtFile } from './install.ts';
import { hasStopped } from './workers.ts';

const POLL_MS = 500;

/** The thread that holds the real sockets, as its user sees it. Nothing else in a search or a run opens one. */
export class GatewayThread {
  /** Whether real time is made to keep up with virtual time, which is slow, and the program's date with the real one. */
  keepsTime = false;
  readonly #worker: Worker;
  readonly #port;
  readonly #answered = new Int32Array(new SharedArrayBuffer(4));
  #isAsking = false;

  constructor(
    readonly options: ServiceOptions,
    cwd: string,
  ) {
    for (const address of options.connect) parseAddress(address);
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    const workerData: GatewayData<typeof port2> = {
      ...{ options, cwd, env: { ...process.env } },
      ...{ port: port2, answered: this.#answered },
    };
    this.#worker = new Worker(builtFile('gateway.cjs'), { workerData, transferList: [port2], env: {}, execArgv: [] });
    // Whoever is waiting finds that it has stopped.
    this.#worker.on('error', () => {}).unref();
  }

  readonly ask = (question: Question): Answered => {
    this.#send({ type: 'ask', question, keepsTime: this.keepsTime });
    return this.#block();
  };

  /** The same for a thread whose event loop has to go on turning. */
  askLater(question: Question): Promise<Answered> {
    this.#send({ type: 'ask', question, keepsTime: this.keepsTime });
    return new Promise<FromGateway>((resolve) => {
      const settle = (message: FromGateway): void => {
        this.#port.off('message', settle);
        this.#worker.off('exit', stopped);
        resolve(message);
      };
      const stopped = (): void => settle(STOPPED);
      this.#port.on('message', settle);
      this.#worker.on('exit', stopped);
    }).then((message) => this.#unpack(message));
  }

  /** Closes every connection, and waits until the services have let go of what those held. */
  close(): void {
    try {
      if (this.#isAsking) return;
      this.#send({ type: 'close' });
      this.#block();
    } catch (error) {
      // The result stands, whatever has become of a service since.
      if (!(error instanceof HeddleError)) throw error;
    } finally {
      this.#port.close();
      void this.#worker.terminate();
    }
  }

  #send(message: ToGateway): void {
    if (this.#isAsking) throw new HeddleError('internal', 'The gateway was asked two things at once');
    this.#isAsking = true;
    this.#port.postMessage(message);
  }

  #block(): Answered {
    for (;;) {
      const count = Atomics.load(this.#answered, 0);
      const received = receiveMessageOnPort(this.#port);
      if (received !== undefined) return this.#unpack(received.message);
      const isSilent = Atomics.wait(this.#answered, 0, count, POLL_MS) === 'timed-out';
      if (isSilent && hasStopped(this.#worker)) return this.#unpack(STOPPED);
    }
  }

  #unpack(message: FromGateway): Answered {
    this.#isAsking = false;
    if (message.type === 'failed') throw new HeddleError(message.code, message.message);
    return message.answered;
  }
}

const STOPPED: FromGateway = { type: 'failed', code: 'internal', message: 'The gateway to the services has stopped' };
