// Builds dist/. `--engine` leaves out the window, which takes most of the time.
import { chmodSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildApi } from './build-api.mjs';
import { buildScripts } from './build-scripts.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const common = {
  absWorkingDir: process.cwd(),
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  outdir: 'dist',
  logLevel: 'warning',
  external: ['oxc-parser', 'oxc-transform', 'bullmq', 'ioredis', 'electron'],
};

const engineOnly = process.argv.includes('--engine');
if (!engineOnly) rmSync('dist', { recursive: true, force: true });

await Promise.all([
  buildApi(common),
  build({
    ...common,
    entryPoints: {
      cli: 'cli/main.ts',
      'desktop-server': 'electron/server-main.ts',
      lab: 'server/lab/main.ts',
      server: 'server/server.ts',
      slices: 'engine/team/agents/slices-main.ts',
      replica: 'engine/team/replicas/replica-main.ts',
      watchdog: 'engine/child/watchdog-main.ts',
      'team-test': 'server/team/test-main.ts',
    },
    format: 'esm',
    splitting: true,
    chunkNames: 'chunk-[name]-[hash]',
    // Bundled CommonJS dependencies require Node's own modules.
    banner: {
      js: "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);",
    },
  }),
  // A host starts faster from one CommonJS file, and a sandboxed preload script has to be one.
  build({
    ...common,
    entryPoints: {
      host: 'engine/guest/host/boot.ts',
      gateway: 'engine/resources/service/real/main.ts',
      'live-host': 'engine/modes/live/host/boot.ts',
      desktop: 'electron/main.ts',
      preload: 'electron/preload.ts',
    },
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
  }),
  buildScripts(common),
]);
chmodSync('dist/cli.js', 0o755);
if (!engineOnly) await (await import('./build-renderer.mjs')).buildRenderer();
