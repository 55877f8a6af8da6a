import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from '../../engine/storage/atomic-write.ts';
import type { Job } from './job.ts';
import { DEFAULT_TEST_SECONDS, type Submission, testsOf } from './submission.ts';

const JOB_FORMAT = 1;
const JOB_ID = /^[0-9a-f]{16}$/;

/** The service's jobs, a folder for each. Every file is written whole, so the service may be killed at any moment. */
export class JobStore {
  readonly #folder: string;
  /** Oldest first. */
  readonly #jobs = new Map<string, Job>();

  constructor(folder: string, warn: (line: string) => void) {
    this.#folder = folder;
    const ids = existsSync(folder) ? readdirSync(folder).filter((name) => JOB_ID.test(name)) : [];
    const jobs = ids.flatMap((id) => {
      try {
        return [this.#load(id)];
      } catch (error) {
        warn(`Passing over ${join(folder, id)}: ${(error as Error).message}`);
        return [];
      }
    });
    for (const job of jobs.sort((a, b) => a.submitted.localeCompare(b.submitted))) this.#jobs.set(job.id, job);
  }

  all(): Job[] {
    return [...this.#jobs.values()];
  }

  get(id: string): Job | undefined {
    return this.#jobs.get(id);
  }

  add(submission: Submission): Job {
    const job: Job = {
      id: randomBytes(8).toString('hex'),
      name: submission.name ?? submission.entry,
      submitted: new Date().toISOString(),
      seconds: submission.seconds ?? DEFAULT_TEST_SECONDS,
      state: 'queued',
      verdict: null,
      tests: testsOf(submission).map(({ name }, index) => ({ name: name ?? `Test ${index + 1}`, state: 'waiting' })),
    };
    try {
      writeAtomically(join(this.#folder, job.id, 'submission.json'), JSON.stringify(submission));
      this.save(job);
    } catch (error) {
      this.remove(job);
      throw error;
    }
    this.#jobs.set(job.id, job);
    return job;
  }

  save(job: Job): void {
    writeAtomically(join(this.#folder, job.id, 'job.json'), JSON.stringify({ format: JOB_FORMAT, ...job }));
  }

  remove({ id }: Job): void {
    this.#jobs.delete(id);
    rmSync(join(this.#folder, id), { recursive: true, force: true });
  }

  submissionOf({ id }: Job): Submission {
    return JSON.parse(readFileSync(join(this.#folder, id, 'submission.json'), 'utf8'));
  }

  packagesOf({ id }: Job): string {
    return join(this.#folder, id, 'packages');
  }

  /** A job that was under way goes back to the queue, and keeps the results of the tests that it had finished. */
  #load(id: string): Job {
    const { format, ...job } = JSON.parse(readFileSync(join(this.#folder, id, 'job.json'), 'utf8')) as Job & {
      format: unknown;
    };
    if (format !== JOB_FORMAT) throw new Error('another version of Heddle wrote it');
    if (job.id !== id || typeof job.submitted !== 'string') throw new Error('its job.json is damaged');
    const tests = job.tests.map((test) =>
      test.state === 'running' ? { name: test.name, state: 'waiting' as const } : test,
    );
    return { ...job, tests, state: job.state === 'done' ? 'done' : 'queued' };
  }
}
