import { MAIN } from '../../protocol/names.ts';
import { optionValues } from '../../protocol/node-options.ts';
import { hooks } from '../core/hooks.ts';
import type { Launch } from '../core/launch.ts';
import { current, host, stop } from '../core/link.ts';
import { basename, join, pathToFileURL } from '../core/paths.ts';
import { isWorker, launched } from '../core/started.ts';
import { uncaught } from '../core/task.ts';
import { changed } from './changes.ts';
import { Module, runCommonJs, standInModule } from './commonjs.ts';
import { completion, evaluateNow } from './evaluation.ts';
import { loadErrorOf, loadFailure } from './failures.ts';
import { resolveRequire, setConditions, sourceAt } from './library.ts';
import { link, recordAt, requestRecord } from './linking.ts';
import type { ModuleRecord } from './records.ts';
import { SourceRecord } from './source-record.ts';
import { compile, type Unit } from './units.ts';

const WORKER_EVAL = '[worker eval]';

const urls = new Map<string, string>();
const evalUnits = new Map<string, Unit>();

/** A main thread that cannot load cannot be run. A worker fails as it does in Node, where its parent may expect that. */
function loaded<Result>(load: () => Result): Result {
  try {
    return load();
  } catch (error) {
    const failure = hooks.dead || current.thread !== MAIN ? undefined : loadErrorOf(error);
    if (failure) stop(failure.code, failure.message, failure.location);
    throw error;
  }
}

function evalUnit(text: string, path: string, execArgv: readonly string[]): Unit {
  const [type] = optionValues(execArgv, ['--input-type']);
  const format = type === 'module' || type === 'commonjs' ? type : 'ambiguous';
  const unit = evalUnits.get(format + path + text) ?? compile({ file: path, text, format });
  evalUnits.set(format + path + text, unit);
  return unit;
}

/** Finds the entry: an ES module to evaluate, or a function that runs CommonJS. */
function findEntry(entry: Launch['entry'], evalPath: string, execArgv: readonly string[]): ModuleRecord | (() => void) {
  if ('source' in entry) {
    const unit = evalUnit(entry.source, evalPath, execArgv);
    if (unit.compiled.shape) return recordAt(pathToFileURL(evalPath).href, unit);
    return () => runCommonJs(unit, standInModule(evalPath), basename(evalPath), '.');
  }
  if (/^(data|file):/.test(entry.file)) return requestRecord(entry.file, evalPath, undefined);
  const path = resolveRequire(entry.file, sourceAt(evalPath));
  if (path === undefined) throw loadFailure('MODULE_NOT_FOUND', `Cannot find module '${entry.file}'`);
  const source = sourceAt(path);
  const isCode = source.extension !== '.json' && source.extension !== '.node';
  if (!isCode || !source.unit.compiled.shape) return () => Module._load(path, null, true);
  if (!urls.has(path)) urls.set(path, pathToFileURL(path).href);
  return recordAt(urls.get(path) as string, source.unit);
}

const PRELOAD = /^(-r|--require|--import|--(experimental-)?loader)$/;
const COMPILER = /^(tsx|ts-node|@swc-node\/register|@swc\/register|esbuild-register|tsconfig-paths)(\/|$)/;

/** A worker in TypeScript is usually started with a compiler as a preload. Heddle compiles it itself. */
function withoutCompilers(execArgv: readonly string[]): readonly string[] {
  const split = execArgv.flatMap((argument) => /^(--[a-z-]+)=(.*)$/s.exec(argument)?.slice(1) ?? argument);
  const names = (at: number): boolean => PRELOAD.test(split[at] ?? '') && COMPILER.test(split[at + 1] ?? '');
  return split.filter((_, at) => !names(at) && !names(at - 1));
}

let evalPath: string | undefined;

/** Starts a thread's code. `settled` stays false while a top-level `await` is pending. */
export function startEntry(entry: Launch['entry'], given: readonly string[]): { readonly settled: boolean } {
  evalPath ??= join(host.program.cwd, WORKER_EVAL);
  const launch = launched();
  const from = launch?.process === undefined ? evalPath : join(launch.cwd, isWorker() ? WORKER_EVAL : '[eval]');
  for (const path of launched()?.changed ?? []) changed.add(path);
  const execArgv = withoutCompilers(given);
  setConditions(optionValues(execArgv, ['-C', '--conditions']));
  if (execArgv.some((argument) => /^--(experimental-)?loader\b/.test(argument))) {
    stop('unsupported', 'A module loader (--loader) is not modelled');
  }
  for (const specifier of optionValues(execArgv, ['-r', '--require'])) standInModule(from).require(specifier);

  const main = loaded(() => findEntry(entry, from, execArgv));
  // Node imports nothing before a script that is given as text.
  const isScript = 'source' in entry && typeof main === 'function' && !entry.source.startsWith('import("data:');
  const imports = isScript && host.model.workerOptions ? [] : optionValues(execArgv, ['--import']);
  const steps = imports.map((specifier) => () => requestRecord(specifier, from, undefined));
  if (main instanceof SourceRecord) main.isMain = true;
  if (typeof main === 'function' && steps.length === 0) {
    main();
    return { settled: true };
  }
  const state = { settled: false };
  void runInOrder([...steps, () => main], state);
  return state;
}

async function runInOrder(steps: (() => ModuleRecord | (() => void))[], state: { settled: boolean }): Promise<void> {
  try {
    for (const step of steps) {
      const next = loaded(step);
      if (typeof next !== 'function') loaded(() => link(next));
      await undefined;
      if (typeof next === 'function') next();
      else {
        evaluateNow(next);
        await completion(next);
      }
    }
    state.settled = true;
  } catch (error) {
    state.settled = true;
    uncaught(error, 'unhandledRejection');
  }
}
