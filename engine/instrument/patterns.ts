import { RUNTIME } from '../protocol/module.ts';
import { boundBy, children, contains, keyName, mayBeIndex, type Node, type NodeOf } from './ast.ts';
import { mayBeView } from './elements.ts';
import type { Emitter } from './emitter.ts';
import { iterated, iteratesInPlace, printed, printsAlike, setIterationSite } from './printed.ts';

// An array pattern reads a view through its iterator, which the runtime covers. An object pattern reads elements
// directly, so its source is passed through the runtime first. A pattern that has no source expression of its own
// (a parameter, a loop variable, a part of another pattern) is taken out and matched just afterwards.

type ObjectPattern = NodeOf<'ObjectPattern'>;

function namesElement(property: Node): boolean {
  return property.type === 'Property' && mayBeIndex(property.key, property.computed);
}

function readsElements(node: Node): node is ObjectPattern {
  if (node.type !== 'ObjectPattern') return false;
  return node.properties.some((property) => property.type === 'RestElement' || namesElement(property));
}

/** Passes `value`, the code of a pattern's source, through the runtime. `text` is that source as V8 prints it. */
function guarded(emitter: Emitter, pattern: ObjectPattern, value: string, text: string | null): string {
  const [first] = pattern.properties;
  const key = first?.type === 'Property' && !first.computed ? keyName(first.key, false) : undefined;
  const site = readsElements(pattern) ? patternSite(emitter, pattern) : 0;
  const at = emitter.at((first ?? pattern).start);
  return ` ${at}${RUNTIME}.destructured(${value},${site},${JSON.stringify(key ?? null)},${JSON.stringify(text)})`;
}

/** The code of the source of a pattern. */
function sourceOf(emitter: Emitter, pattern: Node, source: Node): string | undefined {
  if (pattern.type === 'ArrayPattern') return iterated(emitter, source, 'pattern');
  if (pattern.type !== 'ObjectPattern') return undefined;
  const native = printsAlike(emitter, source) && !(readsElements(pattern) && mayBeView(emitter, source));
  return native ? undefined : guarded(emitter, pattern, emitter.value(source), printed(source));
}

/** Rewrites patterns that declare variables, and collects the declarators for the parts that it takes out. */
export class Bindings {
  readonly deferred: string[] = [];

  /** `region` is all the patterns that are matched together, whose defaults may use each other's names. */
  constructor(
    private readonly emitter: Emitter,
    private readonly region: readonly Node[],
    /** A generator's body does not run until long after its parameters are matched. */
    private readonly bodyRunsLater = false,
  ) {}

  /** A pattern whose value comes from somewhere that cannot be guarded. */
  sourceless(node: Node): string | undefined {
    const { emitter } = this;
    if (!readsElements(node)) return this.inner(node);
    if (this.#isNeededEarly(node) || (this.bodyRunsLater && !node.properties.some(namesElement)))
      return this.#refusing(node);
    const name = emitter.freshName();
    const index = this.deferred.push('') - 1;
    this.deferred[index] =
      `${this.inner(node) ?? emitter.slice(node.start, node.end)}=${guarded(emitter, node, name, null)}`;
    return ` ${name} `;
  }

  inner(node: Node): string | undefined {
    const { emitter } = this;
    if (node.type === 'Identifier') return undefined;
    const part = (child: Node): string => this.sourceless(child) ?? emitter.slice(child.start, child.end);
    if (node.type === 'Property') {
      return node.shorthand
        ? part(node.value)
        : emitter.copy(node, (child) => (child === node.value ? part(child) : undefined));
    }
    return emitter.copy(node, (child) =>
      node.type === 'AssignmentPattern' && child === node.right ? undefined : part(child),
    );
  }

  #isNeededEarly(pattern: ObjectPattern): boolean {
    const names = new Set(boundBy(pattern).map(({ name }) => name));
    const uses = (node: Node): boolean => {
      if (node === pattern) return false;
      if (node.type === 'Identifier') return names.has(node.name) && this.emitter.scopes.references.has(node);
      return children(node).some(uses);
    };
    return this.region.some(uses);
  }

  #refusing(pattern: ObjectPattern): string {
    const { emitter } = this;
    const [tag, unused] = [emitter.freshName(), emitter.freshName()];
    const check = `[${RUNTIME}.tagKey()]:${tag},[${RUNTIME}.refuseView(${tag},${patternSite(emitter, pattern)})]:${unused}`;
    return withCheck(emitter, pattern, check, (part) => this.inner(part));
  }
}

function patternSite(emitter: Emitter, pattern: ObjectPattern): number {
  return emitter.sites.id('pattern', pattern);
}

/** A pattern that has to stay where it is looks at the tag of its source, and refuses one that may be a shared view. */
function withCheck(
  emitter: Emitter,
  pattern: ObjectPattern,
  check: string,
  rewrite: (part: Node) => string | undefined,
): string {
  return emitter.copied(pattern, (part) => {
    const code = rewrite(part) ?? emitter.slice(part.start, part.end);
    return part === pattern.properties.at(-1) ? `${check},${code}` : code;
  });
}

export function rewriteDeclarator(emitter: Emitter, node: NodeOf<'VariableDeclarator'>): string | undefined {
  const { id, init } = node;
  if (id.type === 'Identifier' || !init) return emitter.copy(node);
  const bindings = new Bindings(emitter, [id]);
  const code = emitter.copied(node, (child) =>
    child === id ? (bindings.inner(id) ?? emitter.slice(id.start, id.end)) : sourceOf(emitter, id, init),
  );
  return [code, ...bindings.deferred].join(',');
}

/** An object pattern inside an assignment's pattern, or as the target of a loop, becomes a setter that matches it. */
export function rewriteNestedTarget(emitter: Emitter, node: ObjectPattern): string | undefined {
  const suspends = contains(node, ({ type }) => type === 'AwaitExpression' || type === 'YieldExpression');
  if (!readsElements(node)) return emitter.copy(node);
  const name = emitter.freshName();
  if (suspends) {
    const refusal = `${RUNTIME}.setter(${name}=>${RUNTIME}.refuseView(${name},${patternSite(emitter, node)})).value`;
    return withCheck(emitter, node, `[${RUNTIME}.tagKey()]:${refusal}`, (part) => emitter.rewrite(part));
  }
  const pattern = emitter.withoutFrame(() => emitter.copied(node));
  return ` ${RUNTIME}.setter(${name}=>(${pattern}=${guarded(emitter, node, name, null)})).value`;
}

export function rewriteDestructuring(emitter: Emitter, node: NodeOf<'AssignmentExpression'>): string {
  const { left, right } = node;
  if (left.type === 'ObjectPattern' && readsElements(left)) {
    return emitter.withTemps((temp) => {
      const value = temp();
      const source = guarded(emitter, left, `${value}=${emitter.value(right)}`, printed(right));
      return `(${emitter.copied(left)}=${source},${value})`;
    });
  }
  const code = emitter.copied(node, (child) => (child === right ? sourceOf(emitter, left, right) : undefined));
  const needsSite = left.type === 'ArrayPattern' && iteratesInPlace(emitter, right);
  return needsSite ? `(${setIterationSite(emitter, right)},${code})` : code;
}
