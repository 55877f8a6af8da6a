/**
 * Runs one action at a time, and of those that arrive meanwhile only the last. Scrubbing then costs as many requests as
 * the server can answer, and no more.
 */
export class Latest {
  #waiting: (() => Promise<void>) | undefined;
  #running = false;

  /** `action` must not reject. */
  run(action: () => Promise<void>): void {
    this.#waiting = action;
    if (!this.#running) void this.#drain();
  }

  async #drain(): Promise<void> {
    this.#running = true;
    for (let action = this.#waiting; action !== undefined; action = this.#waiting) {
      this.#waiting = undefined;
      await action();
    }
    this.#running = false;
  }
}
