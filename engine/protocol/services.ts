import type { Disk } from './disk.ts';
import type { Executed } from './execution.ts';
import type { InputRange } from './input.ts';
import type { Compilation, SourceUnit } from './module.ts';
import type { Program } from './program.ts';
import type { Bytes } from './scalar.ts';
import type { Site, SiteId } from './source.ts';

/**
 * What a host may ask of its driver outside any run. These are not steps: each gives the same answer every time, so
 * hosts cache them. Arguments and results cross as JSON.
 */
export interface Services extends Disk {
  program(): Program;
  /** An environment variable, or null. A package keeps only those that were asked for. */
  variable(name: string): string | null;
  variableNames(): readonly string[];
  /** What a command that is not Node did, or null if it may not run. `execution` is an Execution as JSON. */
  execute(execution: string): Executed | null;
  /** Part of a paced program's standard input: see `inputChunk`. */
  input(range: InputRange): Bytes;
  compile(unit: SourceUnit): Compilation;
  site(id: SiteId): Site | null;
}

/** Calls the service that a host has asked for by name. */
export function serve(services: Services, name: keyof Services, argument: unknown): unknown {
  return (services[name] as (argument: unknown) => unknown).call(services, argument);
}
