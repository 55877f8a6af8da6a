import { APPLY, HOOKS, RUNTIME } from '../protocol/module.ts';
import { contains, type Member, type Node, type NodeOf, nextToken, propertyName } from './ast.ts';
import { Element, isChecked, memberOffset, readElement } from './elements.ts';
import type { Emitter, Temp } from './emitter.ts';
import { isInert, keepsSite, printsAlike, quoted, takesSiteInArguments } from './printed.ts';

type Call = NodeOf<'CallExpression'>;
type Invocation = Call | NodeOf<'NewExpression'>;

/** An optional chain that is being spelled out: it is undefined if any of `exits` holds, in order. */
interface Chain {
  readonly exits: string[];
  readonly temp: Temp;
}

const ASSERTS = /^(assert|ok|strict|default)$/;

function isAtomics(callee: Node): boolean {
  return callee.type === 'MemberExpression' && callee.object.type === 'Identifier' && callee.object.name === 'Atomics';
}

export function callSite(emitter: Emitter, node: Invocation): number {
  const { callee } = node;
  const member = callee.type === 'MemberExpression' ? callee : undefined;
  const ownLine = member && emitter.source.slice(node.start, member.property.start).includes('\n');
  const mayAssert = !member || ASSERTS.test(propertyName(member) ?? '');
  return emitter.sites.id('call', node, {
    offset: ownLine ? member.property.start : node.start,
    text: node.type === 'NewExpression' ? { start: node.start, end: callee.end } : callee,
    subject: isAtomics(callee) ? node.arguments[0] : member?.object,
    index: isAtomics(callee) ? node.arguments[1] : undefined,
    call: mayAssert && node.type === 'CallExpression' && node.arguments.length === 1 ? node : undefined,
  });
}

/** Only a direct call of `Atomics` is marked: any other callee might use the result of one that it makes. */
function setSite(emitter: Emitter, node: Invocation): string {
  const discards = emitter.discarded.has(node) && isAtomics(node.callee);
  return `${discards ? `${HOOKS}.discarded=` : ''}${HOOKS}.site=${callSite(emitter, node)}`;
}

/** The code of `node`, after which `effect` happens. */
export function thenDo(emitter: Emitter, node: Node, effect: string): string {
  if (isInert(node)) return `(${effect},${emitter.code(node)})`;
  return emitter.withTemps((temp) => {
    const value = temp();
    return `(${value}=${emitter.value(node)},${effect},${value})`;
  });
}

/** The call as it was written, with its site set in passing, or undefined if that cannot be done. */
function inPlace(emitter: Emitter, node: Invocation): string | undefined {
  const { callee } = node;
  const last = node.arguments.at(-1);
  const special = callee.type === 'Super' || emitter.scopes.references.get(callee) === null;
  if (!special && !printsAlike(emitter, callee)) return undefined;
  if (last && takesSiteInArguments(node.arguments)) {
    return emitter.copied(node, (child) =>
      child === last ? thenDo(emitter, last, setSite(emitter, node)) : undefined,
    );
  }
  if (callee.type !== 'Super' && (last || !keepsSite(emitter, callee))) return undefined;
  return `(${setSite(emitter, node)},${emitter.copied(node)})`;
}

/** An array of the arguments, after which the site is set. */
function argumentList(emitter: Emitter, node: Invocation, temp: Temp): string {
  const last = node.arguments.at(-1);
  const site = setSite(emitter, node);
  if (!last) return `(${site},[])`;
  if (last.type === 'SpreadElement') {
    const list = temp();
    return `(${site},${list}=[${node.arguments.map((argument) => argumentCode(emitter, argument))}],${site},${list})`;
  }
  const earlier = node.arguments.slice(0, -1).map((argument) => argumentCode(emitter, argument));
  return `[${[...earlier, thenDo(emitter, last, site)]}]`;
}

function argumentCode(emitter: Emitter, argument: Node): string {
  return argument.type === 'SpreadElement' ? emitter.code(argument) : `(${emitter.code(argument)})`;
}

/** The position that V8 reports for a call. */
function callOffset(emitter: Emitter, { callee }: Call): number {
  if (callee.type === 'Identifier') return callee.start;
  const named = callee.type === 'MemberExpression' && !callee.computed;
  return named ? callee.property.start : nextToken(emitter.source, callee.end);
}

/** Reads a member of `object`, which is the code of its object. */
function memberOf(emitter: Emitter, node: Member, object: string): string {
  if (emitter.tracer) return emitter.tracer.read(node, object);
  if (isChecked(emitter, node)) return readElement(emitter, node, object);
  return object + accessor(emitter, node);
}

/** `.name` or `[key]`. */
export function accessor(emitter: Emitter, node: Member): string {
  const at = emitter.at(memberOffset(emitter, node));
  return node.computed ? `${at}[${emitter.code(node.property)}${at}]` : `${at}.${emitter.code(node.property)}`;
}

/** The object of a member. Past a `?.` it is known not to be nullish. */
function objectOf(emitter: Emitter, node: Member, chain: Chain | undefined): string {
  const object = link(emitter, node.object, chain);
  if (!node.optional || !chain) return object;
  const held = chain.temp();
  chain.exits.push(`(${held}=${object})==null`);
  return held;
}

function link(emitter: Emitter, node: Node, chain: Chain | undefined): string {
  if (!chain || !hasOptional(node)) return emitter.value(node);
  if (node.type === 'CallExpression') return spelledCall(emitter, node, chain.temp, chain);
  return memberOf(emitter, node as Member, objectOf(emitter, node as Member, chain));
}

function hasOptional(node: Node): boolean {
  if (node.type === 'MemberExpression') return node.optional || hasOptional(node.object);
  return node.type === 'CallExpression' && (node.optional || hasOptional(node.callee));
}

/** The receiver of a call, and code that evaluates it and gives the callee. */
function calleeOf(emitter: Emitter, node: Node, temp: Temp, chain: Chain | undefined): [string, string] {
  if (node.type === 'ChainExpression' && node.expression.type === 'MemberExpression') {
    const inner: Chain = { exits: [], temp };
    const [receiver, callee] = calleeOf(emitter, node.expression, temp, inner);
    return [receiver, `(${inner.exits.join('||')}?void 0:${callee})`];
  }
  if (node.type !== 'MemberExpression') return ['void 0', link(emitter, node, chain)];
  if (node.object.type === 'Super') return ['this', emitter.copied(node)];
  const receiver = temp();
  const object = `(${receiver}=${objectOf(emitter, node, chain)})`;
  if (!isChecked(emitter, node)) return [receiver, object + accessor(emitter, node)];
  const element = Element.of(emitter, node, temp, { object });
  return [receiver, `(${element.setup}${element.read()})`];
}

function spelledCall(emitter: Emitter, node: Call, temp: Temp, chain?: Chain): string {
  const callee = temp();
  const [receiver, found] = calleeOf(emitter, node.callee, temp, chain);
  const optional = node.optional && chain !== undefined;
  if (optional) chain.exits.push(`(${callee}=${found})==null`);
  const tested = optional ? callee : `(${callee}=${found})`;
  const callable = `typeof ${tested}==="function"?${callee}:${RUNTIME}.notCallable(${quoted(node.callee)})`;
  const at = emitter.at(callOffset(emitter, node));
  const operands = `${callable},${receiver},${argumentList(emitter, node, temp)}`;
  return `(${emitter.tracer?.call(node, operands, at) ?? `${at}${APPLY}(${operands})`})`;
}

export function rewriteCall(emitter: Emitter, node: Call): string {
  const [source] = node.arguments;
  if (source && source.type !== 'SpreadElement' && emitter.scopes.isFree(node.callee, 'eval')) {
    return emitter.copied(node, (child) => {
      if (child === node.callee) return emitter.slice(child.start, child.end);
      return child === source ? `${RUNTIME}.evalCode(${emitter.value(source)},${callSite(emitter, node)})` : undefined;
    });
  }
  return inPlace(emitter, node) ?? emitter.withTemps((temp) => spelledCall(emitter, node, temp));
}

export function rewriteNew(emitter: Emitter, node: NodeOf<'NewExpression'>): string {
  return (
    inPlace(emitter, node) ??
    emitter.withTemps((temp) => {
      const callee = emitter.value(node.callee);
      const operands = `${callee},${argumentList(emitter, node, temp)},${quoted(node.callee)}`;
      return `(${emitter.at(node.start)}${RUNTIME}.construct(${operands}))`;
    })
  );
}

/** `remove` is for the operand of `delete`. */
export function rewriteChain(emitter: Emitter, node: NodeOf<'ChainExpression'>, remove = false): string | undefined {
  const { expression } = node;
  const needed = contains(expression, (part) => part.type === 'CallExpression' || isChecked(emitter, part));
  if (!needed && !remove && !emitter.tracer) return emitter.copy(node);
  return emitter.withTemps((temp) => {
    const chain: Chain = { exits: [], temp };
    const removes = remove && expression.type === 'MemberExpression';
    const last = removes
      ? objectOf(emitter, expression, chain) + accessor(emitter, expression)
      : link(emitter, expression, chain);
    return `(${chain.exits.join('||')}?${remove ? `true:delete ${last}` : `void 0:${last}`})`;
  });
}

/** A tag keeps its receiver, so it stays a member expression. An element of a view is never a function. */
export function rewriteTagged(emitter: Emitter, node: NodeOf<'TaggedTemplateExpression'>): string {
  const { tag, quasi } = node;
  const site = `${HOOKS}.site=${emitter.sites.id('call', node, { text: tag })}`;
  const last = quasi.expressions.at(-1);
  const code = emitter.copied(node, (child) => {
    if (child === tag) return tag.type === 'MemberExpression' ? emitter.copied(tag) : undefined;
    return emitter.copied(quasi, (part) => (part === last ? thenDo(emitter, part, site) : undefined));
  });
  return last ? code : `(${site},${code})`;
}
