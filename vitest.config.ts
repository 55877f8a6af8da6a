import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{engine,cli,server,renderer,electron,test}/**/*.test.{ts,tsx}'],
    exclude: ['**/node_modules/**', 'test/programs/**', 'test/fixtures/**'],
    // Hosts are real workers, and the driver blocks while it waits for them.
    pool: 'forks',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
