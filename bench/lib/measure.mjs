// What the parts of the benchmark share.
import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist', 'cli.js');

export const workload = (name) => join(ROOT, 'bench', 'workloads', name);

/** Imports TypeScript modules of the project, named from its root, as one object. */
export async function importSource(...modules) {
  const folder = join(ROOT, 'out', 'bench');
  mkdirSync(folder, { recursive: true });
  const outfile = join(folder, `${modules.join('+').replace(/\W+/g, '-').slice(-80)}.mjs`);
  const contents = modules.map((module) => `export * from './${module}';`).join('\n');
  const options = { bundle: true, platform: 'node', format: 'esm', packages: 'external', logLevel: 'error' };
  await build({ ...options, stdin: { contents, resolveDir: ROOT }, outfile });
  return import(pathToFileURL(outfile));
}

/** Runs Node, and returns its exit code, its stdout, that as JSON where it is, and the seconds that it took. */
export function timeNode(args, options = {}) {
  const began = performance.now();
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: 'utf8', maxBuffer: 1 << 28, ...options });
  const seconds = (performance.now() - began) / 1000;
  return { status, stdout, seconds, json: stdout.startsWith('{') ? JSON.parse(stdout) : undefined };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const medianOf = (count, measure) => median(Array.from({ length: count }, (_, index) => measure(index)));

/** A number to three figures. */
export const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 6 });

/** Prints a Markdown table, as docs/performance.md holds them. */
export function printTable(heads, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  console.log([line(heads), `|${'---|'.repeat(heads.length)}`, ...rows.map(line), ''].join('\n'));
}
