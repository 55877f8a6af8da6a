import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from '../../engine/storage/atomic-write.ts';
import type { SubmissionRecord } from './record.ts';
import { DEFAULT_TEST_SECONDS, type Submission, testsOf } from './submission.ts';

const RECORD_FORMAT = 1;
const SUBMISSION_ID = /^[0-9a-f]{16}$/;

/**
 * The service's submissions, a folder for each. Every file is written whole, so the service may be killed at any
 * moment.
 */
export class SubmissionStore {
  readonly #folder: string;
  /** Oldest first. */
  readonly #records = new Map<string, SubmissionRecord>();

  constructor(folder: string, warn: (line: string) => void) {
    this.#folder = folder;
    const ids = existsSync(folder) ? readdirSync(folder).filter((name) => SUBMISSION_ID.test(name)) : [];
    const records = ids.flatMap((id) => {
      try {
        return [this.#load(id)];
      } catch (error) {
        warn(`Passing over ${join(folder, id)}: ${(error as Error).message}`);
        return [];
      }
    });
    for (const record of records.sort((a, b) => a.submitted.localeCompare(b.submitted)))
      this.#records.set(record.id, record);
  }

  all(): SubmissionRecord[] {
    return [...this.#records.values()];
  }

  get(id: string): SubmissionRecord | undefined {
    return this.#records.get(id);
  }

  add(submission: Submission): SubmissionRecord {
    const record: SubmissionRecord = {
      id: randomBytes(8).toString('hex'),
      name: submission.name ?? submission.entry,
      submitted: new Date().toISOString(),
      seconds: submission.seconds ?? DEFAULT_TEST_SECONDS,
      state: 'queued',
      verdict: null,
      tests: testsOf(submission).map(({ name }, index) => ({ name: name ?? `Test ${index + 1}`, state: 'waiting' })),
    };
    try {
      writeAtomically(join(this.#folder, record.id, 'submission.json'), JSON.stringify(submission));
      this.save(record);
    } catch (error) {
      this.remove(record);
      throw error;
    }
    this.#records.set(record.id, record);
    return record;
  }

  save(record: SubmissionRecord): void {
    writeAtomically(join(this.#folder, record.id, 'job.json'), JSON.stringify({ format: RECORD_FORMAT, ...record }));
  }

  remove({ id }: SubmissionRecord): void {
    this.#records.delete(id);
    rmSync(join(this.#folder, id), { recursive: true, force: true });
  }

  submissionOf({ id }: SubmissionRecord): Submission {
    return JSON.parse(readFileSync(join(this.#folder, id, 'submission.json'), 'utf8'));
  }

  packagesOf({ id }: SubmissionRecord): string {
    return join(this.#folder, id, 'packages');
  }

  /**
   * A submission that was under way goes back to the queue, and keeps the results of the tests that it had finished.
   */
  #load(id: string): SubmissionRecord {
    const { format, ...record } = JSON.parse(
      readFileSync(join(this.#folder, id, 'job.json'), 'utf8'),
    ) as SubmissionRecord & {
      format: unknown;
    };
    if (format !== RECORD_FORMAT) throw new Error('another version of Heddle wrote it');
    if (record.id !== id || typeof record.submitted !== 'string') throw new Error('its job.json is damaged');
    const tests = record.tests.map((test) =>
      test.state === 'running' ? { name: test.name, state: 'waiting' as const } : test,
    );
    return { ...record, tests, state: record.state === 'done' ? 'done' : 'queued' };
  }
}
