import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, posix } from 'node:path';
import { parseSync, Visitor } from 'oxc-parser';

const SOURCE = /\.[cm]?[jt]sx?$/;
const TEST = /\.test\.tsx?$/;

/** The folders at the root that are not the product's source. */
const NOT_SOURCE = new Set(['assets', 'bench', 'dist', 'docs', 'node_modules', 'out', 'samples', 'scripts', 'test']);

/** What a specifier names: a path from the root, `node` for any built-in module, or `npm:NAME`. */
function targetOf(file, specifier) {
  if (specifier.startsWith('.')) return posix.join(posix.dirname(file), specifier.split('?')[0]);
  if (specifier.startsWith('node:') || isBuiltin(specifier)) return 'node';
  return `npm:${specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/')}`;
}

/** A file's imports, re-exports and `require` calls. One whose specifier is computed cannot be seen. */
export function importsOf(file, text) {
  const imports = [];
  const add = (source, typeOnly) => {
    if (typeof source?.value !== 'string') return;
    const line = text.slice(0, source.start).split('\n').length;
    imports.push({ specifier: source.value, target: targetOf(file, source.value), typeOnly, line });
  };
  new Visitor({
    ImportDeclaration: (node) => add(node.source, node.importKind === 'type'),
    ExportNamedDeclaration: (node) => add(node.source, node.exportKind === 'type'),
    ExportAllDeclaration: (node) => add(node.source, node.exportKind === 'type'),
    ImportExpression: (node) => add(node.source, false),
    TSImportType: (node) => add(node.source, true),
    TSExternalModuleReference: (node) => add(node.expression, false),
    CallExpression: (node) => node.callee.name === 'require' && add(node.arguments[0], false),
  }).visit(parseSync(file, text).program);
  return imports;
}

/** The text of each source file under `root`, by its path from there. Tests may import anything, and are left out. */
export function readSources(root) {
  const sources = {};
  const walk = (folder) => {
    for (const entry of readdirSync(join(root, folder), { withFileTypes: true })) {
      const path = `${folder}/${entry.name}`;
      if (entry.isDirectory()) walk(path);
      else if (SOURCE.test(path) && !TEST.test(path)) sources[path] = readFileSync(join(root, path), 'utf8');
    }
  };
  for (const entry of readdirSync(root, { withFileTypes: true })) {
    if (entry.isDirectory() && !entry.name.startsWith('.') && !NOT_SOURCE.has(entry.name)) walk(entry.name);
  }
  return sources;
}
