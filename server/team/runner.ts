import { Child, ChildEnded } from '../../engine/child/child.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import { addToLibrary } from '../../engine/team/avoid/library/file.ts';
import {
  caveatsOf,
  type SubmissionRecord,
  type TestOrder,
  type TestProgress,
  type TestResult,
  type TestState,
  verdictOf,
} from './record.ts';
import type { SubmissionStore } from './store.ts';

export interface RunnerOptions {
  readonly library: string;
  readonly redis: string | undefined;
  /** How many submissions run at once. */
  readonly slots: number;
  readonly megabytes: number;
  /** How long a test may go on past its budget, to start and to explain its bugs. */
  readonly graceSeconds: number;
  readonly warn: (line: string) => void;
}

/** Runs the queued submissions, oldest first. Each test has a process of its own. */
export class SubmissionRunner {
  readonly #running = new Map<SubmissionRecord, Child | undefined>();
  #isClosed = false;

  constructor(
    private readonly store: SubmissionStore,
    private readonly options: RunnerOptions,
  ) {}

  /** Starts whatever there is room for. */
  wake(): void {
    for (const record of this.store.all()) {
      if (this.#isClosed || this.#running.size >= this.options.slots) return;
      if (record.state !== 'queued') continue;
      record.state = 'running';
      this.#running.set(record, undefined);
      void this.#run(record).finally(() => {
        this.#running.delete(record);
        this.wake();
      });
    }
  }

  async remove(record: SubmissionRecord): Promise<void> {
    const child = this.#running.get(record);
    this.#running.delete(record);
    await child?.kill();
    this.store.remove(record);
  }

  /** Submissions that are under way stay as they were last saved, and go on at the next start. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const children = [...this.#running.values()];
    this.#running.clear();
    await Promise.all(children.map((child) => child?.kill()));
  }

  async #run(record: SubmissionRecord): Promise<void> {
    for (const [index, { name, state }] of record.tests.entries()) {
      if (state !== 'waiting') continue;
      const ended = await this.#runTest(record, index).catch((error: Error): TestState => {
        if (error instanceof HeddleError)
          return { state: 'failed', error: { code: error.code, message: error.message } };
        const isLimit = error instanceof ChildEnded;
        const message = isLimit ? `The job's process ${error.message}` : error.message;
        return { state: 'failed', error: { code: isLimit ? 'limit' : 'internal', message } };
      });
      if (!this.#running.has(record)) return;
      record.tests[index] = { name, ...ended };
      this.#attempt(() => this.store.save(record));
    }
    record.state = 'done';
    record.verdict = verdictOf(record);
    record.caveats = caveatsOf(record);
    this.#attempt(() => this.store.save(record));
  }

  async #runTest(record: SubmissionRecord, index: number): Promise<TestState> {
    const { store, options } = this;
    const { name } = record.tests[index];
    const order: TestOrder = {
      submission: store.submissionOf(record),
      test: index,
      overtime: Math.max(1, options.graceSeconds / 2),
      out: store.packagesOf(record),
      redis: options.redis,
    };
    const onProgress = (progress: unknown): void => {
      record.tests[index] = { name, state: 'running', progress: progress as TestProgress };
    };
    onProgress({ simulations: 0, seconds: 0 });
    const child = new Child({ entry: 'team-test.js', megabytes: options.megabytes, onProgress });
    this.#running.set(record, child);
    const seconds = record.seconds + options.graceSeconds;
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
