// What `using` in TypeScript compiles to calls of, where Node lacks it. The compiler chooses the members' names.

interface Held {
  readonly value: unknown;
  readonly dispose: (() => unknown) | undefined;
  readonly awaits: boolean;
}

const NO_ERROR = Symbol('no error');

class DisposalScope {
  /** The error with which the block ended. */
  e: unknown = NO_ERROR;
  readonly #held: Held[] = [];

  /** `using`. */
  u(value: unknown): unknown {
    return this.#hold(value, false);
  }

  /** `await using`. */
  a(value: unknown): unknown {
    return this.#hold(value, true);
  }

  /** Disposes of everything, last first. Gives a promise once there is something to wait for. */
  d(): unknown {
    for (let held = this.#held.pop(); held !== undefined; held = this.#held.pop()) {
      try {
        const result = held.dispose?.call(held.value);
        if (held.awaits) return this.#after(result);
      } catch (error) {
        this.#fail(error);
      }
    }
    if (this.e !== NO_ERROR) throw this.e;
    return undefined;
  }

  async #after(result: unknown): Promise<unknown> {
    try {
      await result;
    } catch (error) {
      this.#fail(error);
    }
    return this.d();
  }

  #hold(value: unknown, awaits: boolean): unknown {
    const object = value as Partial<Disposable & AsyncDisposable> | null | undefined;
    const dispose = (awaits ? object?.[Symbol.asyncDispose] : undefined) ?? object?.[Symbol.dispose];
    if (object !== null && object !== undefined && typeof dispose !== 'function') {
      throw new TypeError('Object is not disposable.');
    }
    this.#held.push({ value, dispose, awaits });
    return value;
  }

  #fail(error: unknown): void {
    const both = { name: 'SuppressedError', error, suppressed: this.e };
    this.e = this.e === NO_ERROR ? error : Object.assign(new Error('An error was suppressed during disposal'), both);
  }
}

export const usingCtx = (): object => new DisposalScope();
