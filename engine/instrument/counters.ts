import { HOOKS } from '../protocol/module.ts';
import { boundBy, children, contains, isFunction, keyName, type Node, type NodeOf } from './ast.ts';
import type { Emitter } from './emitter.ts';

// Tells the guest what kind of loop a tick is in, so that it does not take a long loop for an endless one.

type Loop = NodeOf<'ForStatement' | 'ForInStatement' | 'ForOfStatement' | 'WhileStatement' | 'DoWhileStatement'>;

type TestedLoop = NodeOf<'ForStatement' | 'WhileStatement' | 'DoWhileStatement'>;

const INERT = new Set<Node['type']>([
  'BlockStatement',
  'EmptyStatement',
  'ExpressionStatement',
  'Identifier',
  'Literal',
  'ThisExpression',
  'PrivateIdentifier',
  'MemberExpression',
  'BinaryExpression',
  'LogicalExpression',
]);

/** What runs in each turn. */
function partsOf(loop: TestedLoop): Node[] {
  return [loop.test, loop.type === 'ForStatement' ? loop.update : null, loop.body].filter((part) => part !== null);
}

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
function counterOf(loop: TestedLoop): string | undefined {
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
  partsOf(loop).forEach(visit);
  return deciding.find((name) => steps.has(name) && !local.has(name));
}

/** Whether running `node` can neither leave a loop nor change anything but by stepping a variable. */
function isInert(node: Node): boolean {
  switch (node.type) {
    case 'CallExpression': {
      const { callee } = node;
      const isMath = callee.type === 'MemberExpression' && keyName(callee.object, false) === 'Math';
      return isMath && node.arguments.every(isInert);
    }
    case 'UpdateExpression':
    case 'AssignmentExpression':
      return stepped(node) !== undefined && children(node).every(isInert);
    case 'UnaryExpression':
      return node.operator !== 'delete' && isInert(node.argument);
    default:
      return INERT.has(node.type) && children(node).every(isInert);
  }
}

/** For `i !== end` with a fixed step: the condition under which the counter has gone past its end. */
function overshot({ test }: TestedLoop, steps: readonly Node[]): string | undefined {
  if (test?.type !== 'BinaryExpression' || !test.operator.startsWith('!=')) return undefined;
  const { left, right } = test;
  const end = right.type === 'Identifier' ? right.name : right.type === 'Literal' ? right.raw : undefined;
  if (left.type !== 'Identifier' || !end || steps.some((step) => stepped(step) === end)) return undefined;
  const [step, another] = steps.filter((each) => stepped(each) === left.name);
  const isFixed =
    step?.type === 'UpdateExpression' || (step?.type === 'AssignmentExpression' && step.right.type === 'Literal');
  if (!isFixed || another) return undefined;
  return `typeof ${left.name}=="number"&&typeof ${end}=="number"&&${left.name}${step.operator[0] === '+' ? '>' : '<'}${end}`;
}

/** The condition under which nothing that the loop does can end it, if there is one. */
function trapOf(loop: TestedLoop): string | undefined {
  const parts = partsOf(loop);
  if (!parts.every(isInert) || (loop.test && contains(loop.test, ({ type }) => type === 'CallExpression')))
    return undefined;
  const all = (node: Node): Node[] => [node, ...children(node).flatMap(all)];
  const steps = parts.flatMap(all).filter((node) => stepped(node) !== undefined);
  const names = new Set(steps.map(stepped));
  // A global or a property that the test reads could be a variable that the loop steps.
  const usesStep = (node: Node): boolean => node.type === 'Identifier' && names.has(node.name);
  return loop.test && contains(loop.test, usesStep) ? overshot(loop, steps) : 'true';
}

/** The tick at the top of a loop's body. */
export function loopTick(emitter: Emitter, loop: Loop): string {
  const site = emitter.sites.id('loop', loop, { text: { start: loop.start, end: loop.body.start } });
  const overItems = loop.type === 'ForInStatement' || loop.type === 'ForOfStatement';
  const counter = overItems ? undefined : counterOf(loop);
  // `typeof`, because the counter may be a global that the first turn has yet to make.
  const progress = counter === undefined ? `${overItems}` : `typeof ${counter}=="number"&&${counter}`;
  const trap = overItems ? undefined : trapOf(loop);
  return `if(--${HOOKS}.ticksLeft<0)${HOOKS}.checkTicks(${site},${progress}${trap ? `,${trap}` : ''});`;
}
