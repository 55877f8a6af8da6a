import { bindContext } from '../../../guest/core/context.ts';
import { hooks } from '../../../guest/core/hooks.ts';
import { inClosePhase, KeepAlive } from '../../../guest/core/loop.ts';
import { internals } from './internals.ts';

export type Completion = (status: number, reason?: string) => void;

/** What Node's JavaScript passes with a connect, a write or a shutdown. */
export interface Req {
  writeStatus?: null;
  /** What Node adds to the message of a failed write. */
  error?: string;
  oncomplete?: ((status: number, ...details: unknown[]) => void) | undefined;
}

const call = (callback: () => void): void => callback();

/** Calls a request back in the async context, and from the site, of now. */
export function completionOf(type: string, req: Req, ...details: unknown[]): Completion {
  const { site } = hooks;
  return bindContext(type, (status: number, reason?: string) => {
    hooks.site = site;
    if (reason !== undefined) req.error = reason;
    req.oncomplete?.(status, ...details);
  });
}

/** What Node's JavaScript expects of every libuv handle. */
export abstract class Handle {
  readonly #type: string;
  readonly #site = hooks.site;
  readonly #alive = new KeepAlive();
  #inContext: typeof call;
  #asyncId = internals().newAsyncId();
  #isReferenced = true;
  #isClosed = false;

  constructor(type: string) {
    this.#type = type;
    this.#inContext = bindContext(type, call);
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Whether it waits for events, which keeps the thread alive if it is referenced. */
  protected abstract get isActive(): boolean;

  /** Whether it has a request under way, which keeps the thread alive in any case. */
  protected abstract get isBusy(): boolean;

  /** Lets go of what it holds. Returns the completions of the requests that this cancels. */
  protected abstract release(): readonly Completion[];

  protected updateLiveness(): void {
    this.#alive.set(!this.#isClosed && (this.isBusy || (this.#isReferenced && this.isActive)));
  }

  /** Runs one of Node's callbacks in the handle's async context. */
  protected enter(callback: () => void): void {
    hooks.site = this.#site;
    this.#inContext(callback);
  }

  getAsyncId(): number {
    return this.#asyncId;
  }

  getProviderType(): number {
    return 0;
  }

  /** An agent has given the socket to another request. */
  asyncReset(): void {
    this.#asyncId = internals().newAsyncId();
    this.#inContext = bindContext(this.#type, call);
  }

  ref(): void {
    this.#isReferenced = true;
    this.updateLiveness();
  }

  unref(): void {
    this.#isReferenced = false;
    this.updateLiveness();
  }

  hasRef(): boolean {
    return this.#isReferenced;
  }

  close(callback?: () => void): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.updateLiveness();
    for (const cancel of this.release()) inClosePhase(() => cancel(internals().errno('ECANCELED')));
    if (typeof callback === 'function') inClosePhase(() => this.enter(callback));
  }
}
