import type { Location } from './source.ts';

/**
 * `ambiguous` is CommonJS unless it only parses as a module. `script` and `eval` both run through an indirect `eval`,
 * whose declarations can be undone; a `script` also shows its top-level names to later scripts.
 */
export type Format = 'module' | 'commonjs' | 'ambiguous' | 'script' | 'eval';

/** The settings of a tsconfig.json that change what TypeScript does when it runs. */
export interface TypeScriptSettings {
  /** Class fields are assigned in the constructor, after its parameter properties. */
  readonly assignsFields: boolean;
  readonly keepsImports: boolean;
  readonly decorators: boolean;
  readonly decoratorMetadata: boolean;
}

/** Source text to instrument. Line 1 of `text` is line 1 of `file`, and the file's extension gives the language. */
export interface SourceUnit {
  readonly file: string;
  readonly text: string;
  readonly format: Format;
  readonly typescript?: TypeScriptSettings;
  /** For code made at run time, the call that made it. Its sites are reported there, and it imports from there. */
  readonly origin?: Location;
  /** The imports, by index, that must be read from their module at each use. The others are copied once. */
  readonly live?: readonly number[];
  /** Also report statements, calls and accesses to the recorder. Sites, ticks and requests stay the same. */
  readonly detailed?: boolean;
  /** The fakes whose name matches this regular expression finish as I/O does. */
  readonly slowFakes?: string;
  /** Also give the `turn` hints. */
  readonly paced?: boolean;
  /** For a live run: how accesses are checked, if not by a request each. The counts of operations stay the same. */
  readonly checks?: 'inline' | 'none';
}

export interface ModuleRequest {
  readonly specifier: string;
  /** The `type` import attribute. */
  readonly type?: string;
  /** Where the specifier stands, as an offset in the unit's JavaScript. */
  readonly offset: number;
}

/** A name taken from the module that `requests[request]` gives. A null name is its namespace. */
export interface ImportEntry {
  readonly request: number;
  readonly name: string | null;
  readonly offset: number;
}

export interface ModuleShape {
  readonly requests: readonly ModuleRequest[];
  readonly imports: readonly ImportEntry[];
  readonly locals: readonly { readonly exported: string; readonly mutable: boolean }[];
  readonly forwards: readonly (ImportEntry & { readonly exported: string })[];
  /** The requests of `export *`. */
  readonly stars: readonly number[];
  /** Whether it has a top-level `await`. */
  readonly awaits: boolean;
}

/** JavaScript made from TypeScript, with triples of an offset in it and the line and column that it came from. */
export interface Stripped {
  readonly text: string;
  readonly origins: readonly number[];
}

/** A unit ready to evaluate. Plain data: it crosses from the driver to hosts as JSON. */
export interface CompiledUnit {
  /** Different for each `code` of one engine. */
  readonly id: number;
  readonly code: string;
  /** Pairs of an offset in `code` and a Mark, in order, as JSON: few runs ever need them. */
  readonly marks: string;
  readonly stripped?: Stripped;
  /** Present if the unit is an ES module. */
  readonly shape?: ModuleShape;
  /** Whether the code could change a global, a built-in prototype or one of Node's modules. */
  readonly patches: boolean;
  /** The specifiers of Node's modules whose uses `patches` accounts for. */
  readonly vetted: readonly string[];
}

/** From a mark on, code is a copy of the source from offset `mark`, or if it is negative, stands for offset `~mark`. */
export type Mark = number;

export type Compilation = { unit: CompiledUnit } | { error: string; location: Location };

/** Every name that instrumentation adds starts with this. */
export const PREFIX = '$hd_';

/** The global constants through which compiled code reaches its host, and a module's own record. */
export const HOOKS = `${PREFIX}hooks`;
export const RUNTIME = `${PREFIX}runtime`;
export const IS_SHARED = `${PREFIX}isShared`;
export const IF_PRIVATE = `${PREFIX}ifPrivate`;
export const APPLY = `${PREFIX}apply`;
export const RECORDER = `${PREFIX}recorder`;
export const LIVE = `${PREFIX}live`;
export const WINDOWS = `${PREFIX}windows`;
export const MODULE = `${PREFIX}module`;

/** A compiled unit is known to V8 by this and its id. */
export const SCRIPT_SCHEME = 'heddle-unit:';
