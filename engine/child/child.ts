import { createInterface } from 'node:readline';
import { type ChildMessage, failureOf, ORDERS_FD, type Question, REPORTS_FD, type Result, unwrap } from './messages.ts';
import { type Exit, Supervisor, type SupervisorOptions } from './supervisor.ts';

export const DEFAULT_MEGABYTES = 2048;

export interface ChildOptions extends Omit<SupervisorOptions, 'env'> {
  readonly onQuestion?: (question: Question) => Result | Promise<Result>;
  readonly onProgress?: (progress: unknown) => void;
}

/** The process ended with a call unanswered. The message follows its name: "was killed by SIGKILL". */
export class ChildEnded extends Error {}

function describeExit(exit: Exit): string {
  switch (exit.type) {
    case 'not-started':
      return `could not be started (${exit.message})`;
    case 'out-of-heap':
      return 'ran out of memory';
    case 'signal':
      return `was killed by ${exit.signal}`;
    case 'code':
      return `exited with code ${exit.code} ${exit.stderr}`.trim();
  }
}

/** A supervised process that takes one call at a time, and may ask for the program's inputs while it works on one. */
export class Child {
  readonly pid: number | undefined;
  /** Settles when the process has gone, with words that follow its name: "was killed by SIGKILL". */
  readonly ended: Promise<string>;
  readonly #supervisor: Supervisor;
  readonly #options: ChildOptions;
  #pending: { resolve(result: Result): void; reject(error: Error): void } | undefined;
  #howEnded: string | undefined;
  #killReason: string | undefined;

  constructor(options: ChildOptions) {
    this.#options = options;
    const { HEDDLE_TOKEN: _token, ...env } = process.env;
    const supervisor = new Supervisor({ ...options, env });
    this.#supervisor = supervisor;
    this.pid = supervisor.process.pid;
    createInterface({ input: supervisor.pipe(REPORTS_FD) })
      .on('line', (line) => this.#receive(line))
      .on('error', () => {});
    this.ended = supervisor.exited.then((exit) => {
      const how = supervisor.isOverLimit ? `used more than ${options.megabytes} MB of memory` : describeExit(exit);
      this.#howEnded = this.#killReason ?? how;
      this.#pending?.reject(new ChildEnded(this.#howEnded));
      return this.#howEnded;
    });
  }

  get alive(): boolean {
    return this.#howEnded === undefined && this.#killReason === undefined && !this.#supervisor.isOverLimit;
  }

  /** Rejects with the HeddleError that the child met, or with ChildEnded. */
  async call<Value>(order: unknown): Promise<Value> {
    if (this.#howEnded !== undefined) throw new ChildEnded(this.#howEnded);
    const result = await new Promise<Result>((resolve, reject) => {
      this.#pending = { resolve, reject };
      this.#send(order);
    });
    return unwrap(result) as Value;
  }

  /** `reason` is what a call under way is rejected with. */
  async kill(reason = 'was stopped'): Promise<void> {
    if (!this.#supervisor.isOverLimit) this.#killReason ??= reason;
    this.#supervisor.kill();
    await this.ended;
  }

  #send(message: unknown): void {
    this.#supervisor.pipe(ORDERS_FD).write(`${JSON.stringify(message)}\n`);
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
