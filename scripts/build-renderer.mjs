// Builds the window into dist/renderer: Vite's bundle, and the declarations that the editor's language service reads.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, sep } from 'node:path';
import { build } from 'vite';

const require = createRequire(import.meta.url);

/** Libraries mark themselves "use client", which means nothing here; and bundling Monaco's worker is always slow. */
const QUIET = new Set(['MODULE_LEVEL_DIRECTIVE', 'PLUGIN_TIMINGS']);

/** The declaration files under `folder`, by their path under `name`. */
function declarations(folder, name) {
  const files = readdirSync(folder, { recursive: true }).filter(
    (file) => file.endsWith('.d.ts') && !/^ts\d/.test(file),
  );
  return files.map((file) => [
    `node_modules/${name}/${file.replaceAll(sep, '/')}`,
    readFileSync(join(folder, file), 'utf8'),
  ]);
}

export async function buildRenderer() {
  await build({
    configFile: false,
    root: 'renderer',
    // Every address is under the server's token.
    base: './',
    logLevel: 'warn',
    worker: { format: 'es' },
    build: {
      outDir: '../dist/renderer',
      emptyOutDir: true,
      reportCompressedSize: false,
      // Monaco's TypeScript worker is one 7 MB file.
      chunkSizeWarningLimit: 8000,
      rolldownOptions: { onLog: (level, log, print) => !QUIET.has(log.code) && print(level, log) },
      modulePreload: { polyfill: false },
    },
  });
  const installed = (name) => declarations(dirname(require.resolve(`${name}/package.json`)), name);
  const entries = ['index', 'sync', 'test'].map((name) => [
    `node_modules/heddle/${name}.d.ts`,
    `export * from './types/api/${name}.js';`,
  ]);
  const types = [
    ...installed('@types/node'),
    ...installed('undici-types'),
    ...declarations('dist/types', 'heddle/types'),
    ...entries,
  ];
  writeFileSync('dist/renderer/types.json', JSON.stringify(Object.fromEntries(types)));
}
