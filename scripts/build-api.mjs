// Builds what users import, as ES modules and as CommonJS, each with its declarations.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { isolatedDeclarationSync } from 'oxc-transform';

const ENTRIES = ['index', 'sync', 'test'].map((name) => `engine/api/${name}.ts`);
const RELATIVE_IMPORT = /(["'])(\.\.?\/[^"']+)\.ts\1/g;

/** Writes the declarations of `file` and of every file that they name. */
function declare(file, done) {
  if (done.has(file)) return;
  done.add(file);
  const { code, errors } = isolatedDeclarationSync(file, readFileSync(file, 'utf8'));
  if (errors.length > 0)
    throw new Error(`${file}: ${errors.map((error) => error.codeframe ?? error.message).join('\n')}`);
  const target = join('dist/types', relative('engine', file));
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target.replace(/\.ts$/, '.d.ts'), code.replace(RELATIVE_IMPORT, '$1$2.js$1'));
  writeFileSync(target.replace(/\.ts$/, '.d.cts'), code.replace(RELATIVE_IMPORT, '$1$2.cjs$1'));
  for (const [, , path] of code.matchAll(RELATIVE_IMPORT)) declare(join(dirname(file), `${path}.ts`), done);
}

export async function buildApi(common) {
  const options = { ...common, entryPoints: ENTRIES, outdir: 'dist/api' };
  const done = new Set();
  for (const file of ENTRIES) declare(file, done);
  await Promise.all([
    build({ ...options, format: 'esm' }),
    build({
      ...options,
      format: 'cjs',
      outExtension: { '.js': '.cjs' },
      define: { 'import.meta.url': 'moduleUrl' },
      banner: { js: "'use strict';\nconst moduleUrl = require('node:url').pathToFileURL(__filename);" },
    }),
  ]);
}
