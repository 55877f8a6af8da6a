import type { Location } from './source.ts';

/** Source text to instrument. Line 1 of `text` is line 1 of `file`. */
export interface SourceUnit {
  readonly file: string;
  readonly text: string;
  readonly format: 'module' | 'commonjs' | 'script';
}

/** A unit ready to evaluate. Plain data: it crosses from the driver to hosts as JSON. */
export interface CompiledUnit {
  readonly code: string;
  /** Whether the code could change a global, a built-in prototype or one of Node's modules. */
  readonly patches: boolean;
}

export type Compilation = { unit: CompiledUnit } | { error: string; location: Location };
