import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseSync } from 'oxc-parser';
import { expect, test } from 'vitest';

const ENGINE = fileURLToPath(new URL('../engine', import.meta.url));

/** A layer may import only those before it. The guest side of every resource counts as one layer. */
const LAYERS = ['core', 'memory', 'loader', 'messaging', 'node', 'inspect', 'runners', 'resources', 'host'];

function sourcesIn(folder: string): string[] {
  const names = readdirSync(join(ENGINE, folder), { recursive: true, encoding: 'utf8' });
  return names
    .filter((name) => name.endsWith('.ts') && !name.endsWith('.test.ts'))
    .map((name) => posix.join(folder, name.replaceAll('\\', '/')));
}

/** The files that `file` imports or exports from, even if only for types. */
function importsOf(file: string): string[] {
  const { program } = parseSync(file, readFileSync(join(ENGINE, file), 'utf8'));
  return program.body.flatMap((statement) => {
    const specifier = 'source' in statement ? statement.source?.value : undefined;
    return specifier?.startsWith('.') ? [posix.join(posix.dirname(file), specifier)] : [];
  });
}

const graph = new Map([...sourcesIn('guest'), ...sourcesIn('resources')].map((file) => [file, importsOf(file)]));

function layerOf(file: string): string | undefined {
  if (/^resources\/(guests\.ts$|[^/]+\/guest\/)/.test(file)) return 'resources';
  return /^guest\/([^/]+)/.exec(file)?.[1];
}

test('no files of the guest and the resources import each other in a cycle', () => {
  const cycles: string[] = [];
  const visited = new Set<string>();
  const visit = (file: string, path: readonly string[]): void => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const next of graph.get(file) ?? []) visit(next, [...path, file]);
  };
  for (const file of graph.keys()) visit(file, []);
  expect(cycles).toEqual([]);
});

test('every file of the guest is in a layer', () => {
  expect(new Set([...graph.keys()].flatMap((file) => layerOf(file) ?? []))).toEqual(new Set(LAYERS));
});

test('a layer of the guest imports none above it', () => {
  const rank = (file: string): number => LAYERS.indexOf(layerOf(file) ?? '');
  const upward = [...graph].flatMap(([file, imports]) =>
    imports.filter((next) => rank(file) >= 0 && rank(next) > rank(file)).map((next) => `${file} → ${next}`),
  );
  expect(upward).toEqual([]);
});
