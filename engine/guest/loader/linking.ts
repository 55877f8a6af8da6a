import type { ImportEntry } from '../../protocol/module.ts';
import { onReset } from '../core/link.ts';
import { Module } from './commonjs.ts';
import { codeOf, loadFailure } from './failures.ts';
import { pathOf, resolveImport, sourceAt, sourceToLoad } from './library.ts';
import { AMBIGUOUS, BuiltinRecord, commonJsRecord, type ModuleRecord, type Slot, SyntheticRecord } from './records.ts';
import { isTypeScript } from './resolver.ts';
import { SourceRecord } from './source-record.ts';
import { compile, parseJson, syntaxError, type Unit } from './units.ts';

const RUNNABLE = /^(\.[cm]?[jt]s)?$/;
const MISSING_TYPE = `ERR_IMPORT_${Number.parseInt(process.versions.node, 10) > 20 ? 'ATTRIBUTE' : 'ASSERTION_TYPE'}_MISSING`;

let records = new Map<string, ModuleRecord>();

onReset(() => {
  if (records.size > 0) records = new Map();
});

/** Copies the imports of every module that has begun afresh from their sources. */
export function refreshImports(): void {
  for (const record of records.values()) if (record instanceof SourceRecord && record.begun) record.copyImports();
}

function dataRecord(url: string): ModuleRecord {
  const [, mime = '', base64, body = ''] = /^data:([^;,]*)[^,]*?(;base64)?,([^#]*)/s.exec(url) ?? [];
  const text = base64 ? Buffer.from(decodeURIComponent(body), 'base64').toString() : decodeURIComponent(body);
  if (mime === 'application/json') {
    return new SyntheticRecord(url, 'json', ['default'], () => parseJson(url, text));
  }
  if (/^(text|application)\/javascript$/i.test(mime)) {
    return new SourceRecord(url, compile({ file: url, text, format: 'module' }));
  }
  throw loadFailure('ERR_UNKNOWN_MODULE_FORMAT', `Unknown module format: ${mime} for URL ${url}`, RangeError);
}

function createRecord(url: string): ModuleRecord {
  if (url.startsWith('node:')) return new BuiltinRecord(url);
  if (url.startsWith('data:')) return dataRecord(url);
  if (!url.startsWith('file:')) {
    const supported = 'Only URLs with a scheme in: file, data, and node are supported by the default ESM loader';
    throw loadFailure('ERR_UNSUPPORTED_ESM_URL_SCHEME', `${supported}. Received protocol '${new URL(url).protocol}'`);
  }
  const source = sourceToLoad(pathOf(url));
  const { path, extension } = source;
  if (extension === '.json') return new SyntheticRecord(url, 'json', ['default'], () => Module._load(path));
  if (!RUNNABLE.test(extension)) {
    throw loadFailure('ERR_UNKNOWN_FILE_EXTENSION', `Unknown file extension "${extension}" for ${path}`, TypeError);
  }
  return source.unit.compiled.shape ? new SourceRecord(url, source.unit) : commonJsRecord(url, source);
}

/** This run's record of the module at `url`. `unit` is its code, if that is known already. */
export function recordAt(url: string, unit?: Unit): ModuleRecord {
  let record = records.get(url);
  if (!record) {
    record = unit ? new SourceRecord(url, unit) : createRecord(url);
    records.set(url, record);
  }
  return record;
}

/** The record that an import in the file `from` names. `type` is its import attribute. */
export function requestRecord(specifier: string, from: string, type: unknown): ModuleRecord {
  const record = recordAt(resolveImport(specifier, sourceAt(from)));
  const isJson = record instanceof SyntheticRecord && record.kind === 'json';
  // TypeScript lets JSON be imported without the attribute.
  if (isJson && type === undefined && !isTypeScript(from)) {
    throw loadFailure(MISSING_TYPE, `Module "${record.url}" needs an import attribute of type "json"`, TypeError);
  }
  if (type !== undefined && (!isJson || type !== 'json')) {
    const message = `Module "${record.url}" is not of type "${type}"`;
    throw loadFailure('ERR_IMPORT_ATTRIBUTE_TYPE_INCOMPATIBLE', message, TypeError);
  }
  return record;
}

function loadDependencies(record: SourceRecord): void {
  const { unit } = record;
  record.dependencies = record.shape.requests.map(({ specifier, type, offset }) => {
    try {
      return requestRecord(specifier, unit.source.file, type);
    } catch (error) {
      if (codeOf(error) === '') throw error;
      const { line, column } = unit.locate(offset);
      const [heading] = String((error as Error).stack).split('\n    at ');
      (error as Error).stack = `${heading}\n    at ${unit.label}:${line}:${column}`;
      throw error;
    }
  });
}

function bind(record: SourceRecord, entry: ImportEntry): Slot {
  const slot = record.follow(entry);
  if (slot && slot !== AMBIGUOUS) return slot;
  const target = record.dependencies[entry.request];
  if (slot === undefined && isTypeScript(record.unit.source.file)) {
    // The compiler of a whole project would have dropped a type that is only passed on, and compiled to `require`.
    const passedOn = record.shape.forwards.some(({ offset }) => offset === entry.offset);
    if (passedOn && target instanceof SourceRecord && isTypeScript(target.unit.source.file))
      return { record: target, key: null };
    const toCommonJs = record.unit.source.format === 'ambiguous';
    if (toCommonJs && target instanceof SyntheticRecord) return { record: target, key: entry.name };
  }
  const requested = `The requested module '${record.shape.requests[entry.request].specifier}'`;
  let message = `${requested} does not provide an export named '${entry.name}'`;
  if (slot === AMBIGUOUS) message = `${requested} contains conflicting star exports for name '${entry.name}'`;
  else if (target instanceof SyntheticRecord && target.kind === 'commonjs') {
    const reason = 'is a CommonJS module, which may not support all module.exports as named exports.';
    message = `Named export '${entry.name}' not found. ${requested} ${reason}`;
  }
  throw syntaxError(message, record.unit.locate(entry.offset), record.unit.source.text);
}

/** The new part of a graph, with the modules that lie on a cycle: Tarjan's search. */
class Survey {
  readonly order = new Map<ModuleRecord, number>();
  readonly cyclic = new Set<ModuleRecord>();
  readonly #stack: ModuleRecord[] = [];

  /** Gives the earliest unfinished module that `record` reaches. */
  visit(record: ModuleRecord): number {
    const index = this.order.size;
    const depth = this.#stack.push(record) - 1;
    this.order.set(record, index);
    if (record instanceof SourceRecord) loadDependencies(record);
    let lowest = Number.POSITIVE_INFINITY;
    for (const dependency of record.dependencies) {
      const known = this.order.get(dependency);
      if (known === undefined && dependency.status === 'new') lowest = Math.min(lowest, this.visit(dependency));
      else if (known !== undefined && this.#stack.includes(dependency)) lowest = Math.min(lowest, known);
      // A module that is loaded in the middle of an evaluation may lead back into it.
      else if (dependency.status === 'evaluating') this.cyclic.add(record);
    }
    if (lowest <= index) this.cyclic.add(record);
    if (lowest < index) return lowest;
    this.#stack.length = depth;
    return Number.POSITIVE_INFINITY;
  }
}

/**
 * Loads and links all that `root` imports. Gives whether a new module awaits: such a module is ready to be evaluated
 * only after a turn of the promise queue.
 */
export function link(root: ModuleRecord): boolean {
  if (root.status !== 'new') return false;
  const survey = new Survey();
  survey.visit(root);
  const sources = [...survey.order.keys()].filter((record) => record instanceof SourceRecord);
  for (const record of sources) {
    for (const entry of record.shape.forwards) bind(record, entry);
    record.slots = record.shape.imports.map((entry) => bind(record, entry));
  }
  for (const record of sources) record.instantiate(survey.cyclic.has(record));
  for (const record of survey.order.keys()) record.status = 'linked';
  return sources.some(({ awaits }) => awaits);
}
