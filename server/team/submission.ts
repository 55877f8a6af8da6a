import * as z from 'zod/mini';
import { HeddleError } from '../../engine/protocol/error.ts';
import { STRATEGIES } from '../../engine/search/options.ts';

const MOST_FILES = 20_000;
const MOST_TESTS = 100;

const label = z.string().check(z.minLength(1), z.maxLength(200));

const testSchema = z.strictObject({
  name: z.optional(label),
  args: z.optional(z.array(z.string())),
  stdin: z.optional(z.string()),
  env: z.optional(z.record(z.string(), z.string())),
  expectedStdout: z.optional(z.string()),
});

const submissionSchema = z.strictObject({
  name: z.optional(label),
  entry: z.string(),
  files: z.record(z.string(), z.union([z.string(), z.strictObject({ base64: z.base64() })])),
  tests: z.optional(z.array(testSchema).check(z.minLength(1), z.maxLength(MOST_TESTS))),
  /** For each test. */
  seconds: z.optional(z.number().check(z.positive())),
  strategy: z.optional(z.enum(STRATEGIES)),
  seed: z.optional(z.int().check(z.gte(0))),
  keepGoing: z.optional(z.boolean()),
});

export type Submission = z.infer<typeof submissionSchema>;
export type Test = z.infer<typeof testSchema>;

export const DEFAULT_TEST_SECONDS = 10;

export const testsOf = (submission: Submission): Test[] => submission.tests ?? [{}];

const refusal = (message: string): HeddleError => new HeddleError('usage', message);

const quote = (path: string): string => JSON.stringify(path.slice(0, 200));

function checkPaths(paths: readonly string[]): void {
  if (paths.length > MOST_FILES) throw refusal(`A program may have ${MOST_FILES} files, not ${paths.length}`);
  const all = new Set(paths);
  for (const path of paths) {
    const parts = path.split('/');
    const leaves = parts.some((part) => part === '' || part === '.' || part === '..');
    if (leaves || path.length > 1024 || /[\\:\p{Cc}]/u.test(path)) {
      throw refusal(`The path ${quote(path)} is not allowed. Use relative paths with "/", and no "." or ".." parts`);
    }
    for (let depth = 1; depth < parts.length; depth++) {
      const folder = parts.slice(0, depth).join('/');
      if (all.has(folder)) throw refusal(`${quote(folder)} is both a file and a folder`);
    }
  }
}

/** Checks what a client sent. `mostSeconds` is how long a submission may search, over all its tests. */
export function parseSubmission(body: Uint8Array, mostSeconds: number): Submission {
  let document: unknown;
  try {
    document = JSON.parse(new TextDecoder().decode(body));
  } catch (error) {
    throw refusal(`The submission is not JSON (${(error as Error).message})`);
  }
  const { data, error } = submissionSchema.safeParse(document);
  if (error !== undefined) {
    const [issue] = error.issues;
    if (issue.code === 'unrecognized_keys')
      throw refusal(`The submission has an unknown field ${quote(issue.keys[0])}`);
    throw refusal(`The submission has a bad or missing value at ${issue.path.map(String).join('.') || 'the top'}`);
  }
  checkPaths(Object.keys(data.files));
  if (!Object.hasOwn(data.files, data.entry)) throw refusal(`The entry ${quote(data.entry)} is not among the files`);
  const tests = testsOf(data).length;
  const seconds = data.seconds ?? Math.min(DEFAULT_TEST_SECONDS, mostSeconds / tests);
  if (data.seconds !== undefined && seconds * tests > mostSeconds) {
    throw refusal(`A job may search for ${mostSeconds} s in all, and ${tests} × ${seconds} s is more`);
  }
  return { ...data, seconds };
}
