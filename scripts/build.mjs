// Builds dist/. `--engine` leaves out the window, which takes most of the time.
import { chmodSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildApi } from './build-api.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const common = {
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
      slices: 'engine/field/cluster/slices-main.ts',
      replica: 'engine/field/replicas/replica-main.ts',
      watchdog: 'engine/field/child/watchdog-main.ts',
      'team-job': 'server/team/job-main.ts',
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
      host: 'engine/guest/main.ts',
      'live-host': 'engine/live/host/main.ts',
      desktop: 'electron/main.ts',
      preload: 'electron/preload.ts',
    },
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
  }),
  // A job runs in a bare realm, as a function of the two things that it needs from Node: see engine/guest/lodger.ts.
  build({
    ...common,
    entryPoints: { job: 'engine/search/job-main.ts' },
    platform: 'neutral',
    format: 'iife',
    globalName: 'job',
    // Otherwise every field of a new step or state is written twice.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false, verbatimModuleSyntax: true } },
    banner: { js: "(function (Buffer, performance) { 'use strict';" },
    footer: { js: 'return job.lodge; })' },
  }),
]);
chmodSync('dist/cli.js', 0o755);
if (!engineOnly) await (await import('./build-renderer.mjs')).buildRenderer();
