import { HOOKS, IF_PRIVATE, IS_SHARED, LIVE, RUNTIME, WINDOWS } from '../protocol/module.ts';
import { type Member, mayBeIndex, type Node, type NodeOf, nextToken } from './ast.ts';
import type { Emitter, Temp } from './emitter.ts';
import { isLocalView } from './escape.ts';

// Each access keeps a plain `object[key]` of its own, and so its own inline cache, behind a test for shared memory.

const NEVER_VIEWS = new Set<Node['type']>([
  'ArrayExpression',
  'ObjectExpression',
  'Literal',
  'TemplateLiteral',
  'FunctionExpression',
  'ArrowFunctionExpression',
]);

export function mayBeView(emitter: Emitter, node: Node): boolean {
  const { checks } = emitter.unit;
  if (checks === 'none' || (checks === 'inline' && isLocalView(emitter.scopes, node))) return false;
  const value = emitter.scopes.references.get(node)?.value ?? node;
  if (value.type === 'NewExpression') return !emitter.scopes.isFree(value.callee, 'Array');
  return !NEVER_VIEWS.has(value.type);
}

/** Whether a member expression could be an element of shared memory. */
export function isChecked(emitter: Emitter, node: Node): boolean {
  if (node.type !== 'MemberExpression' || !node.computed || node.object.type === 'Super') return false;
  return mayBeIndex(node.property, true) && mayBeView(emitter, node.object);
}

/** Whether `node` can be evaluated twice in a row to the same effect as once. */
function isRepeatable(emitter: Emitter, node: Node): boolean {
  if (node.type === 'Literal') return typeof node.value !== 'object';
  return node.type === 'ThisExpression' || Boolean(emitter.scopes.references.get(node));
}

/** The position that V8 reports for a member access. */
export function memberOffset(emitter: Emitter, node: Member): number {
  return node.computed ? nextToken(emitter.source, node.object.end) : node.property.start;
}

export function elementSite(emitter: Emitter, node: Member): number {
  return emitter.sites.id('element', node, { subject: node.object });
}

/** An element whose object and key have been evaluated by `setup`, which is empty or ends in a comma. */
export class Element {
  readonly #shared: string;
  /** The access with no check. */
  readonly native: string;
  readonly #at: string;
  readonly #runtime: string;

  constructor(
    private readonly emitter: Emitter,
    private readonly node: Member,
    readonly setup: string,
    readonly object: string,
    readonly key: string,
  ) {
    const at = emitter.at(memberOffset(emitter, node));
    const inline = emitter.unit.checks === 'inline';
    this.#runtime = inline ? LIVE : RUNTIME;
    // A loop remembers the last object that could never be shared, and does not ask about it again.
    const memo = inline ? undefined : emitter.memo(emitter.source.slice(node.object.start, node.object.end));
    const unknown = memo ? `${object}!==${memo}&&(${memo}=${IF_PRIVATE}(${object}))===void 0&&` : '';
    this.#shared = `${HOOKS}.sharing&&${unknown}${inline ? `${LIVE}.isView` : IS_SHARED}(${object})`;
    this.native = `${object}${at}[${key}${at}]`;
    this.#at = at;
  }

  /** `object` is the code of the object, if it has been made already. With `hold`, other code runs before the access. */
  static of(
    emitter: Emitter,
    node: Member,
    temp: Temp,
    { object, hold }: { object?: string; hold?: boolean },
  ): Element {
    const simple = !hold && !emitter.tracer && isRepeatable(emitter, node.property);
    if (simple && object === undefined && isRepeatable(emitter, node.object)) {
      return new Element(emitter, node, '', emitter.code(node.object), emitter.code(node.property));
    }
    const held = temp();
    const setup = `${held}=${object ?? emitter.value(node.object)},`;
    if (simple) return new Element(emitter, node, setup, held, emitter.code(node.property));
    const key = temp();
    return new Element(emitter, node, `${setup}${key}=${emitter.value(node.property)},`, held, key);
  }

  read(): string {
    return `(${this.#inline(`reads(${this.key})`, (element) => element)}${this.#shared}?${this.#load}:${this.native})`;
  }

  /** `value` is a temporary, and `offset` is where the operator stands. */
  write(value: string, offset: number): string {
    const at = this.emitter.at(offset);
    const inline = this.#inline(`writes(${this.key},${value})`, (element) => `${element}${at}=${value}`);
    return `(${inline}${this.#shared}?(${this.#store(value)},${value}):${this.native}${at}=${value})`;
  }

  update({ operator, prefix }: NodeOf<'UpdateExpression'>, value: string, result: string): string {
    const applied = (operand: string): string => (prefix ? operator + operand : operand + operator);
    const shared = `(${value}=${this.#load},${result}=${applied(value)},${this.#store(value)},${result})`;
    return `(${this.#inline(`updates(${this.key})`, applied)}${this.#shared}?${shared}:${applied(this.native)})`;
  }

  /** In a live run, an access that the site's window admits goes straight to native memory. */
  #inline(admits: string, use: (element: string) => string): string {
    if (this.#runtime !== LIVE) return '';
    const window = `${WINDOWS}[${elementSite(this.emitter, this.node)}]`;
    return `${this.object}===${window}.view&&${window}.${admits}?${use(`${window}.data${this.#at}[${this.key}]`)}:`;
  }

  get #load(): string {
    return `${this.#at}${this.#runtime}.load(${this.object},${this.key},${elementSite(this.emitter, this.node)})`;
  }

  #store(value: string): string {
    return `${this.#at}${this.#runtime}.store(${this.object},${this.key},${value},${elementSite(this.emitter, this.node)})`;
  }
}

export function readElement(emitter: Emitter, node: Member, object?: string): string {
  return emitter.withTemps((temp) => {
    const element = Element.of(emitter, node, temp, { object });
    return `(${element.setup}${element.read()})`;
  });
}

/** Spells out `target op= right` from a way to read the target and a way to write a temporary to it. */
export function spellAssignment(operator: string, read: string, right: string, value: string, write: string): string {
  const binary = operator.slice(0, -1);
  if (binary === '') return `${value}=${right},${write}`;
  if (binary === '&&' || binary === '||' || binary === '??') return `${read}${binary}(${value}=${right},${write})`;
  return `${value}=${read}${binary}${right},${write}`;
}

export function assignElement(emitter: Emitter, node: NodeOf<'AssignmentExpression'>, target: Member): string {
  return emitter.withTemps((temp) => {
    const element = Element.of(emitter, target, temp, { hold: true });
    const value = temp();
    const write = element.write(value, nextToken(emitter.source, target.end));
    return `(${element.setup}${spellAssignment(node.operator, element.read(), emitter.value(node.right), value, write)})`;
  });
}

export function updateElement(emitter: Emitter, node: NodeOf<'UpdateExpression'>, target: Member): string {
  return emitter.withTemps((temp) => {
    const element = Element.of(emitter, target, temp, {});
    return `(${element.setup}${element.update(node, temp(), temp())})`;
  });
}

/** An element as the target of a pattern or of a `for` loop, where only a reference can stand. */
export function elementTarget(emitter: Emitter, node: Member): string {
  const object = `${RUNTIME}.through(${emitter.value(node.object)},${elementSite(emitter, node)})`;
  return ` ${object}${emitter.at(memberOffset(emitter, node))}[${emitter.code(node.property)}]`;
}
