import { defineConfig } from 'vitest/config';

/** The tests of the engine, which `.ci/run` repeats on a second version of Node. */
const ENGINE = ['engine/**/*.test.ts', 'test/*.test.ts'];
const PROGRAMS = ['**/node_modules/**', 'test/programs/**', 'test/fixtures/**'];

export default defineConfig({
  test: {
    // Hosts are real workers, and the driver blocks while it waits for them.
    pool: 'forks',
    // Most tests wait on child processes for much of their time, so one for each core.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      { extends: true, test: { name: 'engine', include: ENGINE, exclude: PROGRAMS } },
      {
        extends: true,
        test: { name: 'product', include: ['**/*.test.ts'], exclude: [...ENGINE, ...PROGRAMS, 'out/**'] },
      },
    ],
  },
});
