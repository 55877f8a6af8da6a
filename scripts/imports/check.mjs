import { importsOf } from './read.mjs';

const isPath = (target) => target !== 'node' && !target.startsWith('npm:');

/** Whether `path` is `pattern` or is inside it. A `*` stands for one folder's name. */
function isWithin(path, pattern) {
  const parts = path.split('/');
  return pattern.split('/').every((part, at) => part === parts[at] || (part === '*' && at < parts.length));
}

/** The most specific entry of the table that covers `path`. */
function entryOf(path, table) {
  const covering = Object.keys(table).filter((entry) => isWithin(path, entry));
  return covering.sort((a, b) => b.split('/').length - a.split('/').length)[0];
}

/** `type:engine/hosts` as its two parts. */
function parseAllowance(word) {
  return { word, typeOnly: word.startsWith('type:'), pattern: word.replace(/^type:/, '') };
}

const allowancesIn = (words = '') => words.split(/\s+/).filter(Boolean).map(parseAllowance);

function allows({ typeOnly, pattern }, imported, file, table) {
  if (typeOnly && !imported.typeOnly) return false;
  if (!isPath(pattern)) return pattern === imported.target;
  const ownName = file.split('/')[entryOf(file, table).split('/').indexOf('*')] ?? '*';
  const isSameEntry = entryOf(imported.target, table) === entryOf(pattern, table);
  return isSameEntry && isWithin(imported.target, pattern.replace('*', ownName));
}

/** One cycle for each edge that closes one, as a list that ends where it began. */
function cyclesIn(nodes, successors) {
  const cycles = [];
  const done = new Set();
  const visit = (node, path) => {
    if (path.includes(node)) cycles.push([...path.slice(path.indexOf(node)), node]);
    else if (!done.has(node)) {
      for (const next of new Set(successors(node))) visit(next, [...path, node]);
      done.add(node);
    }
  };
  for (const node of nodes) visit(node, []);
  return cycles;
}

/** Imports that the table does not allow, files that it does not cover, and allowances that nothing uses. */
function* checkAllowances(graph, { table }) {
  const allowancesOf = (entry) => allowancesIn(table[entry]);
  const used = new Map();
  for (const [file, imports] of graph) {
    const entry = entryOf(file, table);
    if (entry === undefined) {
      yield `${file}: its folder has no entry in the table`;
      continue;
    }
    if (!used.has(entry)) used.set(entry, new Set());
    const allowances = [parseAllowance(entry), ...allowancesOf(entry)];
    for (const imported of imports) {
      const allowance = allowances.find((each) => allows(each, imported, file, table));
      if (allowance !== undefined) used.get(entry).add(allowance.word);
      else yield `${file}:${imported.line}: ${entry} may not import ${imported.target} ('${imported.specifier}')`;
    }
  }
  for (const [entry, words] of used) {
    for (const { word } of allowancesOf(entry))
      if (!words.has(word)) yield `${entry} does not use its allowance ${word}`;
  }
}

function* checkTable({ table, resources }) {
  const patternsOf = (entry) => allowancesIn(table[entry]).map(({ pattern }) => pattern);
  const successors = (entry) => patternsOf(entry).flatMap((pattern) => entryOf(pattern, table) ?? []);
  for (const cycle of cyclesIn(Object.keys(table), successors)) yield `The table has a cycle: ${cycle.join(' -> ')}`;
  for (const entry of Object.keys(table).filter((each) => !isWithin(each, resources))) {
    for (const pattern of patternsOf(entry).filter((each) => isWithin(each, `${resources}/*/*`))) {
      yield `${entry} is allowed ${pattern}, but only the lists in ${resources} may import from a resource`;
    }
  }
}

function* checkFileCycles(graph, { acyclic }) {
  const isChecked = (file) => graph.has(file) && acyclic.some((folder) => isWithin(file, folder));
  const successors = (file) =>
    graph
      .get(file)
      .map(({ target }) => target)
      .filter(isChecked);
  for (const cycle of cyclesIn([...graph.keys()].filter(isChecked), successors)) {
    yield `Files import each other: ${cycle.join(' -> ')}`;
  }
}

/** Follows imports out of the pure folders, since an allowed folder may hold files that do need Node. */
function* checkPurity(graph, { pure }) {
  const pureFiles = [...graph.keys()].filter((file) => pure.some((folder) => isWithin(file, folder)));
  // A Map's iterator also visits what is added on the way.
  const routes = new Map(pureFiles.map((file) => [file, [file]]));
  for (const [file, route] of routes) {
    for (const { target, specifier, typeOnly } of graph.get(file) ?? []) {
      if (typeOnly) continue;
      if (target === 'node') yield `Pure code loads Node: ${[...route, specifier].join(' -> ')}`;
      else if (!routes.has(target)) routes.set(target, [...route, target]);
    }
  }
}

/** Each way in which `sources`, texts by path, break `rules`, as a line for people. rules.mjs describes the rules. */
export function checkImports(sources, rules) {
  const graph = new Map(Object.entries(sources).map(([file, text]) => [file, importsOf(file, text)]));
  return [
    ...checkTable(rules),
    ...checkAllowances(graph, rules),
    ...checkFileCycles(graph, rules),
    ...checkPurity(graph, rules),
  ];
}
