import { compileFunction, runInThisContext } from 'node:vm';
import { type CompiledUnit, SCRIPT_SCHEME, type SourceUnit } from '../../protocol/module.ts';
import { lineStarts, Positions, rowAt } from '../../protocol/positions.ts';
import type { Location } from '../../protocol/source.ts';
import { host, onReset } from '../core/link.ts';
import { pathToFileURL } from '../core/paths.ts';

const byId = new Map<number, Unit>();

/** `detailed` is set for the life of a host that inspects. */
export const loading = { detailed: false, patched: false };

/** The units that this run has evaluated. */
let used: Unit[] = [];

const repairs: (() => void)[] = [];

/** Registers how to undo what a run may have patched. */
export function afterPatching(repair: () => void): void {
  repairs.push(repair);
}

onReset(() => {
  if (loading.patched) for (const repair of repairs) repair();
  loading.patched = false;
  used = [];
});

/** A compiled unit, kept for the host's life and evaluated afresh in each run. */
export class Unit {
  readonly positions: Positions;
  #factory: unknown;
  #marks: number[] | undefined;
  #codeLines: number[] | undefined;
  #variants: Map<string, Unit> | undefined;

  constructor(
    readonly source: SourceUnit,
    readonly compiled: CompiledUnit,
  ) {
    this.positions = new Positions(source.text, compiled.stripped);
    byId.set(compiled.id, this);
  }

  /** The unit's name in a stack trace. */
  get label(): string {
    const { file } = this.source;
    return this.compiled.shape && !file.startsWith('data:') ? pathToFileURL(file).href : file;
  }

  /** Notes that the unit runs in this run, and gives its code. */
  use(): string {
    loading.patched ||= this.compiled.patches;
    used.push(this);
    return this.compiled.code;
  }

  /** The function that a module or a CommonJS file compiles to. */
  factory<Factory>(): Factory {
    const code = this.use();
    this.#factory ??= this.#evaluate(code);
    return this.#factory as Factory;
  }

  /** The same module, reading the imports with these indices at each use. */
  withLive(live: readonly number[]): Unit {
    const key = live.join();
    this.#variants ??= new Map();
    const variant = this.#variants.get(key) ?? compile({ ...this.source, live });
    this.#variants.set(key, variant);
    return variant;
  }

  /** Where an offset in the unit's JavaScript is in the user's file. */
  locate(offset: number): Location {
    return { file: this.source.file, ...this.positions.at(offset) };
  }

  /** Where a line and column of the instrumented code, counted from 1, are in the user's file. */
  origin(line: number, column: number): Location {
    this.#codeLines ??= lineStarts(this.compiled.code);
    this.#marks ??= JSON.parse(this.compiled.marks) as number[];
    const offset = this.#codeLines[line - 1] + column - 1;
    const row = rowAt(this.#marks, 2, offset);
    const mark = this.#marks[row + 1];
    return this.locate(mark < 0 ? ~mark : mark + offset - this.#marks[row]);
  }

  /** Whether a function that starts at this column of the code's first line is the one that wraps a file. */
  isWrapperAt(column: number | undefined): boolean {
    return !this.source.origin && column === this.compiled.code.indexOf('(', 1);
  }

  /** The parser knows some syntax that this version of V8 does not. */
  #evaluate(code: string): unknown {
    try {
      return runInThisContext(code, { filename: SCRIPT_SCHEME + this.compiled.id });
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      const [, line = '1', indent = ''] = /^.*:(\d+)\n.*\n(\s*)/.exec(error.stack ?? '') ?? [];
      throw syntaxError(error.message, this.origin(Number(line), indent.length + 1), this.source.text);
    }
  }
}

/** The unit that V8 knows by `scriptName`, if it is one. */
export function unitNamed(scriptName: string | null | undefined): Unit | undefined {
  return scriptName?.startsWith(SCRIPT_SCHEME) ? unitWithId(Number(scriptName.slice(SCRIPT_SCHEME.length))) : undefined;
}

export function unitWithId(id: number): Unit | undefined {
  return byId.get(id);
}

/** Notes that the program got one of Node's modules, which is harmless only where a unit's analysis saw it. */
export function noteBuiltin(specifier: string): void {
  loading.patched ||= !used.some(({ compiled }) => compiled.vetted.includes(specifier));
}

/** A SyntaxError whose stack begins, as Node's does, with the place and its line. */
export function syntaxError(message: string, { file, line, column }: Location, text: string): SyntaxError {
  const error = new SyntaxError(message);
  const shown = text.split(/\r\n?|\n/)[line - 1] ?? '';
  error.stack = `${file}:${line}\n${shown}\n${' '.repeat(column - 1)}^\n\n${error.stack}`;
  return error;
}

export function parseJson(file: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as Error;
    const offset = Number(/at position (\d+)/.exec(message)?.[1] ?? 0);
    throw syntaxError(`${file}: ${message}`, { file, ...new Positions(text).at(offset) }, text);
  }
}

/** V8's words for what is wrong with a file, where it can parse that kind of file without running it. */
function nativeComplaint({ file, text, format }: SourceUnit): string | undefined {
  if (format === 'module' || /\.[cm]?ts$/.test(file)) return undefined;
  try {
    compileFunction(text, format === 'commonjs' ? ['exports', 'require', 'module', '__filename', '__dirname'] : []);
    return undefined;
  } catch (error) {
    const { message } = error as Error;
    return format === 'ambiguous' && /import|export|await/.test(message) ? undefined : message;
  }
}

/** A pattern that matches a file's path from the working folder picks all of its fakes. */
function withSlowFakes(source: SourceUnit): SourceUnit {
  const { slowFakes, cwd } = host.program;
  if (slowFakes === undefined) return source;
  const path = source.file.startsWith(cwd) ? source.file.slice(cwd.length + 1) : source.file;
  return { ...source, slowFakes: new RegExp(slowFakes).test(path) ? '' : slowFakes };
}

export function compile(given: SourceUnit): Unit {
  const source = withSlowFakes(given);
  const compilation = host.services.compile(loading.detailed ? { ...source, detailed: true } : source);
  if ('unit' in compilation) return unitWithId(compilation.unit.id) ?? new Unit(source, compilation.unit);
  const message = nativeComplaint(source) ?? compilation.error;
  throw source.origin ? new SyntaxError(message) : syntaxError(message, compilation.location, source.text);
}
