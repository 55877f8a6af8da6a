import { RUNTIME } from '../protocol/module.ts';
import { type Node, propertyName } from './ast.ts';
import type { Emitter } from './emitter.ts';

// Some functions of Node have only a stand-in, which stops the run when it is called. Code that tests for one of these
// first can do without it, so the test finds nothing. See guest/node/unknown.ts.

const OPTIONAL =
  /^(_getActiveHandles|_getActiveRequests|_fatalException|_kill|_tickCallback|addUncaughtExceptionCaptureCallback|initgroups|setgroups|_findPath|_initPaths|_preloadModules|_readPackage|_resolveLookupPaths|_stat|findPackageJSON|_unrefActive|enroll|unenroll|setHeapProfileNearHeapLimit)$/;
/** These names are too common to be looked at on any object. */
const OPTIONAL_OF_OWNER = /^(process\.assert|timers\.active|Module\._debug)$/;

function isOptional(emitter: Emitter, node: Node): boolean {
  if (node.type === 'ChainExpression') return isOptional(emitter, node.expression);
  if (node.type === 'Identifier') {
    const binding = emitter.scopes.references.get(node);
    if (!binding) return false;
    return (
      OPTIONAL.test(node.name) || (binding.value?.type === 'MemberExpression' && isOptional(emitter, binding.value))
    );
  }
  if (node.type !== 'MemberExpression' || node.property.type === 'PrivateIdentifier') return false;
  const name = propertyName(node) ?? '';
  return (
    OPTIONAL.test(name) || (node.object.type === 'Identifier' && OPTIONAL_OF_OWNER.test(`${node.object.name}.${name}`))
  );
}

const isNothing = (node: Node): boolean =>
  node.type === 'Identifier'
    ? node.name === 'undefined'
    : (node.type === 'Literal' && node.raw === 'null') || (node.type === 'UnaryExpression' && node.operator === 'void');

/** The operands of which a node asks only whether they are there. */
function testedBy(node: Node): Node | undefined {
  switch (node.type) {
    case 'IfStatement':
    case 'ConditionalExpression':
      return node.test;
    case 'LogicalExpression':
      return node.left;
    case 'UnaryExpression':
      return node.operator === 'typeof' || node.operator === '!' ? node.argument : undefined;
    case 'BinaryExpression':
      if (!/^[!=]==?$/.test(node.operator)) return undefined;
      return isNothing(node.right) ? node.left : isNothing(node.left) ? node.right : undefined;
    default:
      return undefined;
  }
}

/** `a` or `a.b.c`, which can be evaluated once more. */
function isPath(node: Node): boolean {
  return node.type === 'MemberExpression' ? !node.computed && isPath(node.object) : node.type === 'Identifier';
}

/** What an optional chain first calls with `?.()`. */
function optionalCallee(node: Node): Node | undefined {
  if (node.type === 'MemberExpression') return optionalCallee(node.object);
  if (node.type !== 'CallExpression') return undefined;
  return optionalCallee(node.callee) ?? (node.optional ? node.callee : undefined);
}

/** Notes the test that a node makes, if it is for such a function. Called before its operands are rewritten. */
export function noteFeatureTest(emitter: Emitter, node: Node): void {
  let operand = testedBy(node);
  while (operand?.type === 'LogicalExpression') operand = operand.right;
  if (operand !== undefined && isOptional(emitter, operand)) emitter.featureTests.add(operand);
}

/** A node's code, changed if it is such a test or the operand of one. */
export function hideOptional(emitter: Emitter, node: Node, code: string | undefined): string | undefined {
  const whole = (): string => code ?? emitter.slice(node.start, node.end);
  const site = (): number => emitter.sites.id('call', node);
  if (emitter.featureTests.has(node)) return ` ${RUNTIME}.unlessHidden(${whole()},${site()})`;
  if (node.type === 'ChainExpression') {
    const callee = optionalCallee(node.expression);
    if (callee === undefined || !isPath(callee) || !isOptional(emitter, callee)) return code;
    return `(${RUNTIME}.isHidden(${emitter.code(callee)},${site()})?void 0:${whole()})`;
  }
  if (node.type !== 'BinaryExpression' || node.operator !== 'in' || node.left.type !== 'Literal') return code;
  if (!OPTIONAL.test(String(node.left.value)) || !isPath(node.right)) return code;
  return `(${whole()}&&!${RUNTIME}.isHidden(${emitter.code(node.right)}.${node.left.value},${site()}))`;
}
