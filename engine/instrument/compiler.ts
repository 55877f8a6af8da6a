import {
  type Compilation,
  type CompiledUnit,
  type ModuleShape,
  PREFIX,
  RUNTIME,
  SCRIPT_SCHEME,
  type SourceUnit,
} from '../protocol/module.ts';
import { Positions } from '../protocol/positions.ts';
import type { Site, SiteId, SiteTable } from '../protocol/source.ts';
import { declareTemps, Emitter } from './emitter.ts';
import { emitModule } from './modules.ts';
import { Fakes } from './own/fakes.ts';
import { MainCalls } from './own/main-calls.ts';
import { Outline } from './own/outline.ts';
import { type Parsed, parse } from './parse.ts';
import { findPatches } from './patches.ts';
import { rewrite } from './rewrite.ts';
import { Scopes } from './scopes.ts';
import { type SiteRecord, UnitSites } from './sites.ts';
import { directivesOf, statementList } from './statements.ts';
import { Tracer } from './tracer.ts';

/** One source text, and each instrumentation of it that has been asked for. */
interface Entry {
  sites?: UnitSites;
  readonly variants: Map<string, Compilation>;
}

/** Instruments the units of one program, each once, and knows their sites. */
export class Compiler implements SiteTable {
  /** The names of the fakes in the units so far: those that finish as I/O does, and those with fixed delays. */
  readonly slowFakes = new Set<string>();
  readonly fixedFakes = new Set<string>();
  readonly #entries = new Map<string, Entry>();
  readonly #records: SiteRecord[] = [];
  readonly #sites = new Map<SiteId, Site>();
  #units = 0;

  compile(unit: SourceUnit): Compilation {
    const key = `${JSON.stringify([unit.file, unit.format, unit.origin, unit.typescript])}${unit.text}`;
    const entry: Entry = this.#entries.get(key) ?? { variants: new Map() };
    this.#entries.set(key, entry);
    const variant = `${unit.detailed === true}:${unit.live ?? ''}`;
    const compilation = entry.variants.get(variant) ?? this.#instrument(unit, entry);
    entry.variants.set(variant, compilation);
    return compilation;
  }

  /** Every site so far has an id up to this. */
  get siteCount(): number {
    return this.#records.length;
  }

  site(id: SiteId): Site | undefined {
    const record = this.#records[id - 1];
    if (record && !this.#sites.has(id)) this.#sites.set(id, record.owner.describe(record));
    return this.#sites.get(id);
  }

  #instrument(unit: SourceUnit, entry: Entry): Compilation {
    const parsed = parse(unit);
    if ('error' in parsed) return parsed;
    const positions = new Positions(unit.text, parsed.stripped);
    entry.sites ??= new UnitSites(this.#records, unit, positions);
    try {
      const { compiled, fakes } = build(++this.#units, unit, parsed, positions.javascript, entry.sites);
      for (const name of fakes?.slowed ?? []) this.slowFakes.add(name);
      for (const name of fakes?.fixed ?? []) this.fixedFakes.add(name);
      return { unit: compiled };
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return {
        error: 'The code is nested too deeply to instrument',
        location: { file: unit.file, line: 1, column: 1 },
      };
    }
  }
}

function build(
  id: number,
  unit: SourceUnit,
  parsed: Parsed,
  source: string,
  sites: UnitSites,
): { compiled: CompiledUnit; fakes: Fakes | undefined } {
  const { program, format, stripped } = parsed;
  const scopes = new Scopes(program);
  const emitter = new Emitter({ id, unit, source, scopes, sites, rewriter: rewrite });
  const isFile = format === 'module' || format === 'commonjs';
  if (isFile && !/[\\/]node_modules[\\/]/.test(unit.file)) {
    const outline = new Outline(program, scopes, source);
    emitter.own = { fakes: new Fakes(outline, unit.slowFakes), mainCalls: new MainCalls(outline) };
  }
  if (unit.detailed) emitter.unitTracer = new Tracer(emitter);
  const { code: marked, shape } = emit(emitter, parsed);
  const { code, marks } = emitter.finish(`${marked}\n//# sourceURL=${SCRIPT_SCHEME}${id}`);
  // Code made at run time sees variables that are not its own, and declares globals.
  const patching = isFile ? findPatches(program, scopes, format === 'module') : { patches: true, vetted: [] };
  return {
    compiled: { id, code, marks: JSON.stringify(marks), stripped, shape, ...patching },
    fakes: emitter.own?.fakes,
  };
}

function emit(emitter: Emitter, { program, format }: Parsed): { code: string; shape?: ModuleShape } {
  if (format === 'module') return emitModule(emitter, program);
  const directives = directivesOf(emitter, program.body);
  if (format === 'commonjs') {
    const { code, temps } = emitter.body(program, () => statementList(emitter, program.body));
    return {
      code: `(function(exports,require,module,__filename,__dirname){${directives}${declareTemps(temps)}\n${code}})`,
    };
  }
  const shown = format === 'script' ? showDeclarations(emitter, directives.includes('use strict')) : '';
  return { code: `${directives}${shown}\n${statementList(emitter, program.body)}` };
}

/** An `eval` keeps to itself the names that a script would share with later scripts. */
function showDeclarations(emitter: Emitter, strict: boolean): string {
  const value = `${PREFIX}value`;
  return [...emitter.scopes.top.bindings.values()]
    .filter(({ kind }) => strict || kind === 'let' || kind === 'const')
    .map(({ name }) => `{let{}=${RUNTIME}.declare("${name}",()=>${name},${value}=>{${name}=${value}});}`)
    .join('');
}
