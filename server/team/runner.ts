import { Child, ChildEnded } from '../../engine/child/child.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import { addToLibrary } from '../../engine/team/avoid/library/file.ts';
import { type Job, type TestOrder, type TestProgress, type TestResult, type TestState, verdictOf } from './job.ts';
import type { JobStore } from './store.ts';

export interface RunnerOptions {
  readonly library: string;
  readonly redis: string | undefined;
  /** How many jobs run at once. */
  readonly slots: number;
  readonly megabytes: number;
  /** How long a test may go on past its budget, to start and to explain its bugs. */
  readonly graceSeconds: number;
  readonly warn: (line: string) => void;
}

/** Runs the queued jobs, oldest first. Each test has a process of its own. */
export class JobRunner {
  readonly #running = new Map<Job, Child | undefined>();
  #isClosed = false;

  constructor(
    private readonly store: JobStore,
    private readonly options: RunnerOptions,
  ) {}

  /** Starts whatever there is room for. */
  wake(): void {
    for (const job of this.store.all()) {
      if (this.#isClosed || this.#running.size >= this.options.slots) return;
      if (job.state !== 'queued') continue;
      job.state = 'running';
      this.#running.set(job, undefined);
      void this.#run(job).finally(() => {
        this.#running.delete(job);
        this.wake();
      });
    }
  }

  async remove(job: Job): Promise<void> {
    const child = this.#running.get(job);
    this.#running.delete(job);
    await child?.kill();
    this.store.remove(job);
  }

  /** Jobs that are under way stay as they were last saved, and go on at the next start. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const children = [...this.#running.values()];
    this.#running.clear();
    await Promise.all(children.map((child) => child?.kill()));
  }

  async #run(job: Job): Promise<void> {
    for (const [index, { name, state }] of job.tests.entries()) {
      if (state !== 'waiting') continue;
      const ended = await this.#runTest(job, index).catch((error: Error): TestState => {
        if (error instanceof HeddleError)
          return { state: 'failed', error: { code: error.code, message: error.message } };
        const isLimit = error instanceof ChildEnded;
        const message = isLimit ? `The job's process ${error.message}` : error.message;
        return { state: 'failed', error: { code: isLimit ? 'limit' : 'internal', message } };
      });
      if (!this.#running.has(job)) return;
      job.tests[index] = { name, ...ended };
      this.#attempt(() => this.store.save(job));
    }
    job.state = 'done';
    job.verdict = verdictOf(job);
    this.#attempt(() => this.store.save(job));
  }

  async #runTest(job: Job, index: number): Promise<TestState> {
    const { store, options } = this;
    const { name } = job.tests[index];
    const order: TestOrder = {
      submission: store.submissionOf(job),
      test: index,
      out: store.packagesOf(job),
      redis: options.redis,
    };
    const onProgress = (progress: unknown): void => {
      job.tests[index] = { name, state: 'running', progress: progress as TestProgress };
    };
    onProgress({ simulations: 0, seconds: 0 });
    const child = new Child({ entry: 'team-job.js', megabytes: options.megabytes, onProgress });
    this.#running.set(job, child);
    const seconds = job.seconds + options.graceSeconds;
    const timer = setTimeout(() => child.kill(`took more than ${seconds} s`), seconds * 1000);
    try {
      const { report, signatures } = await child.call<TestResult>(order);
      if (signatures.length > 0) this.#attempt(() => addToLibrary(options.library, { programs: signatures }));
      return { state: 'done', report };
    } finally {
      clearTimeout(timer);
      await child.kill();
    }
  }

  /** A full disk must not take the service down, or lose a result that can still be shown. */
  #attempt(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.options.warn((error as Error).message);
    }
  }
}
