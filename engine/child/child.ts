import { type ChildProcess, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { builtFile } from '../hosts/install.ts';
import {
  type ChildMessage,
  failureOf,
  ORDERS_FD,
  OUT_OF_MEMORY,
  PULSE_FD,
  type Question,
  REPORTS_FD,
  type Result,
  unwrap,
} from './messages.ts';

export const DEFAULT_MEGABYTES = 2048;

const STDERR_KEPT = 2000;

export interface ChildOptions {
  /** The built file that it runs. */
  readonly entry: string;
  /** It ends itself if it uses more memory than this. */
  readonly megabytes: number;
  readonly onQuestion?: (question: Question) => Result | Promise<Result>;
  readonly onProgress?: (progress: unknown) => void;
  /** Called several times a second for as long as the process is not frozen, however busy it is. */
  readonly onPulse?: () => void;
}

/** The process ended with a call unanswered. The message follows its name: "was killed by SIGKILL". */
export class ChildEnded extends Error {}

/** A process that runs programs for this one, a call at a time. It does not outlive this one, however that ends. */
export class Child {
  readonly pid: number | undefined;
  /** Settles, with how, when the process has gone. */
  readonly ended: Promise<string>;
  readonly #process: ChildProcess;
  readonly #options: ChildOptions;
  #pending: { resolve(result: Result): void; reject(error: Error): void } | undefined;
  #fate: string | undefined;
  #reason: string | undefined;

  constructor(options: ChildOptions) {
    this.#options = options;
    const { HEDDLE_TOKEN: _token, ...env } = process.env;
    const args = [builtFile(options.entry), String(process.pid), String(options.megabytes)];
    const child = spawn(process.execPath, args, {
      stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe', 'pipe'],
      env: { ...env, ELECTRON_RUN_AS_NODE: '1' },
      windowsHide: true,
    });
    this.#process = child;
    this.pid = child.pid;
    let stderr = '';
    // A broken pipe is reported as the end of the process.
    for (const pipe of child.stdio) pipe?.on('error', () => {});
    child.stderr?.on('data', (chunk) => {
      stderr = (stderr + chunk).slice(-STDERR_KEPT);
    });
    this.#pipe<Readable>(PULSE_FD).on('data', (chunk: Buffer) => {
      if (chunk.includes(OUT_OF_MEMORY)) this.#reason ??= `used more than ${options.megabytes} MB of memory`;
      else options.onPulse?.();
    });
    createInterface({ input: this.#pipe<Readable>(REPORTS_FD) })
      .on('line', (line) => this.#receive(line))
      .on('error', () => {});
    this.ended = new Promise((resolve) => {
      const end = (how: string): void => {
        this.#fate ??= this.#reason ?? how;
        this.#pending?.reject(new ChildEnded(this.#fate));
        resolve(this.#fate);
      };
      child.on('error', (error) => end(`could not be started (${error.message})`));
      child.on('close', (code, signal) => {
        if (stderr.includes('heap out of memory')) end('ran out of memory');
        else end(signal ? `was killed by ${signal}` : `exited with code ${code} ${stderr}`.trim());
      });
    });
  }

  get alive(): boolean {
    return this.#fate === undefined && this.#reason === undefined;
  }

  /** Rejects with the HeddleError that the child met, or with ChildEnded. */
  async call<Value>(order: unknown): Promise<Value> {
    if (this.#fate !== undefined) throw new ChildEnded(this.#fate);
    const result = await new Promise<Result>((resolve, reject) => {
      this.#pending = { resolve, reject };
      this.#send(order);
    });
    return unwrap(result) as Value;
  }

  /** `reason` is what a call under way is rejected with. */
  async kill(reason = 'was stopped'): Promise<void> {
    this.#reason ??= reason;
    this.#process.kill('SIGKILL');
    await this.ended;
  }

  #pipe<Stream>(fd: number): Stream {
    return (this.#process.stdio as readonly unknown[])[fd] as Stream;
  }

  #send(message: unknown): void {
    this.#pipe<Writable>(ORDERS_FD).write(`${JSON.stringify(message)}\n`);
  }

  async #receive(line: string): Promise<void> {
    let message: ChildMessage;
    try {
      message = JSON.parse(line);
    } catch {
      // It was killed in the middle of a line.
      return;
    }
    if (message.type === 'result') this.#pending?.resolve(message.result);
    else if (message.type === 'progress') this.#options.onProgress?.(message.progress);
    else {
      const asking = async () => this.#options.onQuestion?.(message.question) ?? { value: null };
      this.#send(await asking().catch(failureOf));
    }
  }
}
