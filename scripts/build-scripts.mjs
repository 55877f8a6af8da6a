// Builds the scripts that hosts load, each with its bytecode: see engine/guest/host/cached-script.ts.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build, transformSync } from 'esbuild';

// Node 20 cannot import TypeScript.
const names = readFileSync(new URL('../engine/guest/host/script-names.ts', import.meta.url), 'utf8');
const { BYTECODE_EXTENSION, bytecodeFileOf, labelOf } = await import(
  `data:text/javascript,${encodeURIComponent(transformSync(names, { loader: 'ts' }).code)}`
);

/** V8 compiles a function when it is first called, unless it is told otherwise, and saves only those that it has. */
function saveBytecode(name) {
  const file = `dist/${name}`;
  setFlagsFromString('--no-lazy');
  const script = new Script(readFileSync(file, 'utf8'), { filename: labelOf(name) });
  // The flags are part of what it checks on loading.
  setFlagsFromString('--lazy');
  writeFileSync(bytecodeFileOf(file), script.createCachedData());
}

export async function buildScripts(common) {
  await Promise.all([
    build({
      ...common,
      entryPoints: { guest: 'engine/in-process/guest/main.ts', 'live-guest': 'engine/modes/live/host/main.ts' },
      format: 'cjs',
      banner: { js: "(function (require, __dirname) { 'use strict';" },
      footer: { js: '})' },
    }),
    // A job runs in a bare realm, so the neutral platform makes any import from Node an error.
    build({
      ...common,
      entryPoints: { job: 'engine/in-process/job/main.ts' },
      platform: 'neutral',
      format: 'iife',
      globalName: 'job',
      // Otherwise every field of a new step or state is written twice.
      tsconfigRaw: { compilerOptions: { useDefineForClassFields: false, verbatimModuleSyntax: true } },
      banner: { js: "(function (Buffer, performance) { 'use strict';" },
      footer: { js: 'return job.runJob; })' },
    }),
  ]);
  // Of a script, V8 checks only the length, so bytecode that another Node left here must not outlive it.
  for (const name of readdirSync('dist')) if (name.endsWith(BYTECODE_EXTENSION)) rmSync(`dist/${name}`);
  for (const name of ['guest.js', 'live-guest.js', 'job.js']) saveBytecode(name);
}
