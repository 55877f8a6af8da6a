/**
 * Runs one job at a time, and of those that arrive meanwhile only the last. Scrubbing then costs as many requests as
 * the server can answer, and no more.
 */
export class Latest {
  #waiting: (() => Promise<void>) | undefined;
  #running = false;

  /** `job` must not reject. */
  run(job: () => Promise<void>): void {
    this.#waiting = job;
    if (!this.#running) void this.#drain();
  }

  async #drain(): Promise<void> {
    this.#running = true;
    for (let job = this.#waiting; job !== undefined; job = this.#waiting) {
      this.#waiting = undefined;
      await job();
    }
    this.#running = false;
  }
}
