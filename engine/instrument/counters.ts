import { HOOKS } from '../protocol/module.ts';
import { boundBy, children, contains, isFunction, type Node, type NodeOf } from './ast.ts';
import type { Emitter } from './emitter.ts';

// Tells the guest what kind of loop a tick is in, so that it does not take a long loop for an endless one.

type Loop = NodeOf<'ForStatement' | 'ForInStatement' | 'ForOfStatement' | 'WhileStatement' | 'DoWhileStatement'>;

const COMPARISONS = ['<', '<=', '>', '>=', '==', '===', '!=', '!=='];

/** The variable that `node` steps, as in `i++` or `i += 2`. */
function stepped(node: Node): string | undefined {
  const steps = node.type === 'AssignmentExpression' && (node.operator === '+=' || node.operator === '-=');
  const target = node.type === 'UpdateExpression' ? node.argument : steps ? node.left : undefined;
  return target?.type === 'Identifier' ? target.name : undefined;
}

/** The variables on whose size a condition turns. */
function compared(node: Node): string[] {
  if (node.type === 'Identifier') return [node.name];
  if (node.type === 'UnaryExpression') return node.operator === '!' ? compared(node.argument) : [];
  const looksInside =
    node.type === 'LogicalExpression' ||
    node.type === 'UpdateExpression' ||
    (node.type === 'BinaryExpression' && [...COMPARISONS, '+', '-', '*'].includes(node.operator));
  return looksInside ? children(node).flatMap(compared) : [];
}

const leaves = ({ type }: Node): boolean =>
  type === 'BreakStatement' || type === 'ReturnStatement' || type === 'ThrowStatement';

/** A variable from outside the loop's body that the loop steps, and that one of its ways out depends on. */
function counterOf(loop: NodeOf<'ForStatement' | 'WhileStatement' | 'DoWhileStatement'>): string | undefined {
  const deciding = loop.test ? compared(loop.test) : [];
  const steps = new Set<string | undefined>();
  const local = new Set<string>();
  const visit = (node: Node): void => {
    steps.add(stepped(node));
    if (node.type === 'IfStatement' && contains(node, leaves)) deciding.push(...compared(node.test));
    const binding = node.type === 'CatchClause' ? node.param : node.type === 'VariableDeclaration' ? node : null;
    for (const { name } of boundBy(binding)) local.add(name);
    if (!isFunction(node)) children(node).forEach(visit);
  };
  for (const part of [loop.test, loop.type === 'ForStatement' ? loop.update : null, loop.body]) if (part) visit(part);
  return deciding.find((name) => steps.has(name) && !local.has(name));
}

/** The tick at the top of a loop's body. */
export function loopTick(emitter: Emitter, loop: Loop): string {
  const site = emitter.sites.id('loop', loop, { text: { start: loop.start, end: loop.body.start } });
  const overItems = loop.type === 'ForInStatement' || loop.type === 'ForOfStatement';
  const counter = overItems ? undefined : counterOf(loop);
  // `typeof`, because the counter may be a global that the first turn has yet to make.
  const progress = counter === undefined ? `${overItems}` : `typeof ${counter}=="number"&&${counter}`;
  return `if(--${HOOKS}.fuel<0)${HOOKS}.refuel(${site},${progress});`;
}
