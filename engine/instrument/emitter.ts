import { HOOKS, PREFIX, type SourceUnit } from '../protocol/module.ts';
import { children, type FunctionNode, isAnonymous, type Node, type NodeOf } from './ast.ts';
import { hideOptional, noteFeatureTest } from './feature-tests.ts';
import type { Fakes } from './own/fakes.ts';
import type { MainCalls } from './own/main-calls.ts';
import type { Binding, Scopes } from './scopes.ts';
import type { UnitSites } from './sites.ts';
import type { Tracer } from './tracer.ts';

/** Gives a node's new code, or undefined if its source can stay as it is. */
export type Rewriter = (emitter: Emitter, node: Node) => string | undefined;

/** Names a temporary that is free until the enclosing `withTemps` ends. */
export type Temp = () => string;

interface Frame {
  used: number;
  most: number;
  /** How many loops enclose the code being built. */
  loops: number;
  readonly memos: Map<string, string>;
}

export interface EmitterOptions {
  readonly id: number;
  readonly unit: SourceUnit;
  readonly source: string;
  readonly scopes: Scopes;
  readonly sites: UnitSites;
  readonly rewriter: Rewriter;
}

export const TICK = `if(--${HOOKS}.ticksLeft<0)${HOOKS}.checkTicks();`;

/**
 * Builds instrumented code as strings. Marks travel inside them, between two separators, so that a piece can be
 * moved or repeated and still map back to the source; `finish` takes them out.
 */
export class Emitter {
  readonly id: number;
  readonly unit: SourceUnit;
  readonly source: string;
  readonly scopes: Scopes;
  readonly sites: UnitSites;
  /** The imports that are read from their module at each use, with their indices. */
  readonly live = new Map<Binding, number>();
  /** Expressions whose value is not used. */
  readonly discarded = new Set<Node>();
  /** Expressions that are only tested for, and may be functions that Heddle lacks. */
  readonly featureTests = new Set<Node>();
  /** Present for a file of the program's own, as opposed to a dependency's. */
  own: { readonly fakes: Fakes; readonly mainCalls: MainCalls } | undefined;
  /** Present in the detailed instrumentation. */
  unitTracer: Tracer | undefined;
  /** The same, but only while the code being built is in the body of a function or file. */
  tracer: Tracer | undefined;
  readonly #rewriter: Rewriter;
  readonly #separator: string;
  /** Undefined where no variable can be declared: in parameters, class fields and the top level of a script. */
  #frame: Frame | undefined;
  #names = 0;

  constructor({ id, unit, source, scopes, sites, rewriter }: EmitterOptions) {
    this.id = id;
    this.unit = unit;
    this.source = source;
    this.scopes = scopes;
    this.sites = sites;
    this.#rewriter = rewriter;
    let code = 0xe000;
    while (source.includes(String.fromCharCode(code)) || unit.file.includes(String.fromCharCode(code))) code++;
    this.#separator = String.fromCharCode(code);
  }

  slice(start: number, end: number): string {
    return start >= end ? '' : this.#separator + start + this.#separator + this.source.slice(start, end);
  }

  /** Says that the code which follows stands for the source at `offset`. */
  at(offset: number): string {
    return this.#separator + ~offset + this.#separator;
  }

  rewrite(node: Node): string | undefined {
    noteFeatureTest(this, node);
    return hideOptional(this, node, this.tracer?.rewrite(node) ?? this.#rewriter(this, node));
  }

  code(node: Node): string {
    return this.rewrite(node) ?? this.slice(node.start, node.end);
  }

  /** An expression's code, safe to assign to a temporary. */
  value(node: Node): string {
    return isAnonymous(node) ? `(0,${this.code(node)})` : `(${this.code(node)})`;
  }

  /** A node's source with its children rewritten. Where `special` gives code for a child, that is used. */
  copy(node: Node, special?: (child: Node) => string | undefined): string | undefined {
    return this.splice(node.start, node.end, children(node), special);
  }

  splice(start: number, end: number, nodes: Node[], special?: (child: Node) => string | undefined): string | undefined {
    let code: string | undefined;
    let from = start;
    for (const child of nodes) {
      const replacement = special?.(child) ?? this.rewrite(child);
      if (replacement === undefined) continue;
      code = (code ?? '') + this.slice(from, child.start) + replacement;
      from = child.end;
    }
    return code === undefined ? undefined : code + this.slice(from, end);
  }

  /** Like `copy`, but gives the source if nothing changes. */
  copied(node: Node, special?: (child: Node) => string | undefined): string {
    return this.copy(node, special) ?? this.slice(node.start, node.end);
  }

  /** Builds an expression that needs temporaries. They belong to one activation, so re-entry cannot disturb them. */
  withTemps(build: (temp: Temp) => string): string {
    const frame = this.#frame;
    if (frame === undefined) {
      const { code, temps } = this.inFrame(() => this.withTemps(build));
      return temps.length === 0 ? code : `(((${temps})=>${code})())`;
    }
    const before = frame.used;
    const code = build(() => {
      frame.most = Math.max(frame.most, ++frame.used);
      return PREFIX + (frame.used - 1);
    });
    frame.used = before;
    return code;
  }

  /** Builds code with temporaries of its own, and lists them. */
  inFrame(build: () => string): { code: string; temps: string[] } {
    const frame = { used: 0, most: 0, loops: 0, memos: new Map<string, string>() };
    const code = this.#within(frame, build);
    return {
      code,
      temps: [...Array.from({ length: frame.most }, (_, index) => PREFIX + index), ...frame.memos.values()],
    };
  }

  inLoop(build: () => string): string {
    const frame = this.#frame;
    if (frame) frame.loops++;
    const code = build();
    if (frame) frame.loops--;
    return code;
  }

  /** Inside a loop, a variable that keeps its value for the whole activation: one for each `key`. */
  memo(key: string): string | undefined {
    const frame = this.#frame;
    if (!frame?.loops) return undefined;
    if (!frame.memos.has(key)) frame.memos.set(key, `${PREFIX}m${frame.memos.size}`);
    return frame.memos.get(key);
  }

  withoutFrame<Result>(build: () => Result): Result {
    return this.#tracedBy(undefined, () => this.#within(undefined, build));
  }

  /** Builds the body of a function or file, and lists the temporaries that it must declare. */
  body(node: FunctionNode | NodeOf<'Program'>, build: () => string): { code: string; temps: string[] } {
    const tracer = this.unitTracer;
    return this.inFrame(() => this.#tracedBy(tracer, () => tracer?.activation(node, build) ?? build()));
  }

  #tracedBy<Result>(tracer: Tracer | undefined, build: () => Result): Result {
    const outer = this.tracer;
    this.tracer = tracer;
    const result = build();
    this.tracer = outer;
    return result;
  }

  #within<Result>(frame: Frame | undefined, build: () => Result): Result {
    const outer = this.#frame;
    this.#frame = frame;
    const result = build();
    this.#frame = outer;
    return result;
  }

  /** A name that the unit uses nowhere else. */
  freshName(): string {
    return `${PREFIX}v${this.#names++}`;
  }

  /** Ends the body of a function or class, so that `toString` can find its source. */
  signature(start: number, end: number): string {
    return `/*${PREFIX}${this.id},${start},${end}*/`;
  }

  finish(marked: string): { code: string; marks: number[] } {
    const parts = marked.split(this.#separator);
    const marks = [0, ~0];
    let code = parts[0];
    for (let index = 1; index < parts.length; index += 2) {
      marks.push(code.length, Number(parts[index]));
      code += parts[index + 1];
    }
    return { code, marks };
  }
}

export function declareTemps(temps: readonly string[]): string {
  return temps.length === 0 ? '' : `var ${temps};`;
}
