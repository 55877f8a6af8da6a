import { HOOKS, RUNTIME } from '../protocol/module.ts';
import { keyName, type Member, mayBeIndex, type NodeOf, propertyName } from './ast.ts';
import { callSite, thenDo } from './calls.ts';
import { mayBeView } from './elements.ts';
import type { Emitter } from './emitter.ts';

// The few places where the language reaches an element by a route that no patched built-in lies on.

function isArrayIterator(emitter: Emitter, { object, property, computed }: Member): boolean {
  const isOfArrays =
    object.type === 'ArrayExpression' ||
    (object.type === 'MemberExpression' &&
      propertyName(object) === 'prototype' &&
      emitter.scopes.isFree(object.object, 'Array'));
  return isOfArrays && computed && property.type === 'MemberExpression' && propertyName(property) === 'iterator';
}

/** A write through `super`, or the iterator of arrays when it is not called at once. Undefined for any other member. */
export function rewriteBackDoor(emitter: Emitter, node: Member): string | undefined {
  if (!emitter.scopes.targets.has(node)) {
    const isKept = isArrayIterator(emitter, node) && /[.,;]/.test(emitter.source[node.end] ?? '');
    return isKept ? ` ${RUNTIME}.arrayIterator(${emitter.copied(node)})` : undefined;
  }
  if (node.object.type !== 'Super' || !node.computed || !mayBeIndex(node.property, true)) return undefined;
  const site = emitter.sites.id('element', node);
  return emitter.copy(node, (child) =>
    child === node.property ? `${RUNTIME}.superKey(this,${emitter.value(child)},${site})` : undefined,
  );
}

/** `__proto__: value` in an object literal. */
export function rewritePrototype(emitter: Emitter, node: NodeOf<'Property'>): string | undefined {
  if (node.computed || keyName(node.key, false) !== '__proto__' || !mayBeView(emitter, node.value)) return undefined;
  return emitter.copy(node, (child) =>
    child === node.value ? ` ${RUNTIME}.asPrototype(${emitter.value(child)})` : undefined,
  );
}

/** `new Map(list)`, unless each entry is spelt out. */
export function rewriteNewMap(emitter: Emitter, node: NodeOf<'NewExpression'>): string | undefined {
  const [list, more] = node.arguments;
  if (!list || more || list.type === 'SpreadElement' || !emitter.scopes.isFree(node.callee, 'Map')) return undefined;
  if (list.type === 'ArrayExpression' && list.elements.every((entry) => entry?.type === 'ArrayExpression'))
    return undefined;
  const entries = ` ${RUNTIME}.asEntries(${thenDo(emitter, list, `${HOOKS}.site=${callSite(emitter, node)}`)})`;
  return emitter.copied(node, (child) => (child === list ? entries : undefined));
}
