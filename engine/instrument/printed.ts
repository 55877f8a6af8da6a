import { HOOKS, RUNTIME } from '../protocol/module.ts';
import { children, type Node } from './ast.ts';
import { isChecked } from './elements.ts';
import type { Emitter } from './emitter.ts';

// V8 words some errors from the code that failed: `a.b(...).c is not a function`. Where instrumentation changes such
// code, the check is made by the runtime instead, with the words that V8 would have found.

const INTERMEDIATE = '(intermediate value)';

/** An expression as V8 prints it in an error message. */
export function printed(node: Node): string {
  switch (node.type) {
    case 'Identifier':
      return node.name;
    case 'PrivateIdentifier':
      return `#${node.name}`;
    case 'ThisExpression':
      return 'this';
    case 'Literal':
      return typeof node.value === 'string' ? `"${node.value}"` : String(node.value);
    case 'ChainExpression':
      return printed(node.expression);
    case 'MemberExpression': {
      const { object, property, optional } = node;
      const named = property.type === 'Literal' && typeof property.value === 'string';
      if (node.computed && !named) return `${printed(object)}${optional ? '?.' : ''}[${printed(property)}]`;
      return `${printed(object)}${optional ? '?.' : '.'}${named ? property.value : printed(property)}`;
    }
    case 'CallExpression':
      return `${printed(node.callee)}(...)`;
    case 'BinaryExpression':
    case 'LogicalExpression':
      return `(${printed(node.left)} ${node.operator} ${printed(node.right)})`;
    case 'SequenceExpression':
      return `(${node.expressions.map(printed).join(' , ')})`;
    case 'UnaryExpression':
      return `(${node.operator}${node.operator.length > 1 ? ' ' : ''}${printed(node.argument)})`;
    case 'UpdateExpression':
      return node.prefix
        ? `(${node.operator}${printed(node.argument)})`
        : `(${printed(node.argument)}${node.operator})`;
    case 'ArrayExpression':
      return `[${children(node).map(printed)}]`;
    case 'SpreadElement':
      return `(...${printed(node.argument)})`;
    case 'ObjectExpression':
      return `{${INTERMEDIATE.repeat(node.properties.length)}}`;
    case 'ConditionalExpression':
      return INTERMEDIATE.repeat(3);
    default:
      return INTERMEDIATE;
  }
}

export function quoted(node: Node): string {
  return JSON.stringify(printed(node));
}

/** Whether V8 prints the instrumented expression as it would the original. */
export function printsAlike(emitter: Emitter, node: Node): boolean {
  if (emitter.tracer) return node.type === 'ThisExpression';
  switch (node.type) {
    case 'Identifier': {
      const binding = emitter.scopes.references.get(node);
      return !binding || !emitter.live.has(binding);
    }
    case 'MemberExpression':
      return !isChecked(emitter, node) && children(node).every((child) => printsAlike(emitter, child));
    case 'CallExpression':
      return takesSiteInArguments(node.arguments) && printsAlike(emitter, node.callee);
    case 'NewExpression':
      return takesSiteInArguments(node.arguments);
    case 'ChainExpression':
    case 'SpreadElement':
    case 'MetaProperty':
    case 'ImportExpression':
    case 'TaggedTemplateExpression':
    case 'AssignmentExpression':
      return false;
    case 'BinaryExpression':
    case 'LogicalExpression':
    case 'SequenceExpression':
    case 'UnaryExpression':
    case 'UpdateExpression':
    case 'ArrayExpression':
      return children(node).every((child) => printsAlike(emitter, child));
    default:
      return true;
  }
}

/** Whether the last argument is a place to set the call's site. */
export function takesSiteInArguments(args: readonly Node[]): boolean {
  return args.length > 0 && args[args.length - 1].type !== 'SpreadElement';
}

/** Whether evaluating `node` makes no call of its own, so that a site set before it is still there after it. */
export function keepsSite(emitter: Emitter, node: Node): boolean {
  if (node.type === 'MemberExpression') return !node.computed && keepsSite(emitter, node.object);
  return isInert(node) || node.type === 'Super';
}

/** Whether evaluating `node` runs none of the program's code. */
export function isInert(node: Node): boolean {
  switch (node.type) {
    case 'Identifier':
    case 'Literal':
    case 'ThisExpression':
    case 'FunctionExpression':
    case 'ArrowFunctionExpression':
      return true;
    default:
      return false;
  }
}

export type Iteration = 'loop' | 'async' | 'spread' | 'pattern';

export function setIterationSite(emitter: Emitter, operand: Node): string {
  return `${HOOKS}.site=${iterationSite(emitter, operand)}`;
}

function iterationSite(emitter: Emitter, operand: Node): number {
  return emitter.sites.id('iterate', operand, { subject: operand });
}

/** Whether `iterated` leaves the operand as it is, so that the site has to be set before it. */
export function iteratesInPlace(emitter: Emitter, operand: Node): boolean {
  return keepsSite(emitter, operand) && printsAlike(emitter, operand);
}

/** The code of an operand that is about to be iterated. */
export function iterated(emitter: Emitter, operand: Node, how: Iteration): string {
  if (iteratesInPlace(emitter, operand) || operand.type === 'ArrayExpression') return emitter.code(operand);
  const called = operand.type === 'CallExpression' && how !== 'pattern';
  const subject = called ? `${printed(operand.callee)} is not a function or its return value` : printed(operand);
  const details = `${iterationSite(emitter, operand)},${JSON.stringify(subject)}${how === 'async' ? ',true' : ''}`;
  return ` ${emitter.at(operand.start)}${RUNTIME}.iterable(${emitter.value(operand)},${details})`;
}
