import { HOOKS, MODULE, RUNTIME } from '../protocol/module.ts';
import type { Identifier, Node, NodeOf } from './ast.ts';
import { callSite, rewriteCall, rewriteChain, rewriteNew, rewriteTagged, thenDo } from './calls.ts';
import { assignElement, elementTarget, isChecked, mayBeView, readElement, updateElement } from './elements.ts';
import type { Emitter } from './emitter.ts';
import { rewriteClass, rewriteField, rewriteFunction, rewriteMethod, rewriteStaticBlock } from './functions.ts';
import { rewriteModuleItem } from './modules.ts';
import { rewriteBackDoor, rewriteNewMap, rewritePrototype } from './native-reads.ts';
import { rewriteDeclarator, rewriteDestructuring, rewriteNestedTarget } from './patterns.ts';
import { iterated, iteratesInPlace, setIterationSite } from './printed.ts';
import { block, rewriteBranches, rewriteCase, rewriteLoop, rewriteTry } from './statements.ts';
import { markSpawnCall } from './turn-marks.ts';

/** Instruments one node. Gives undefined if its source can stay as it is. */
export function rewrite(emitter: Emitter, node: Node): string | undefined {
  switch (node.type) {
    case 'Literal':
    case 'ThisExpression':
      return undefined;
    case 'Identifier':
      return rewriteIdentifier(emitter, node);
    case 'MemberExpression':
      return rewriteBackDoor(emitter, node) ?? rewriteMember(emitter, node);
    case 'CallExpression': {
      const code = markSpawnCall(emitter, node, rewriteCall(emitter, node));
      return emitter.own?.mainCalls.call(node, code, (call) => callSite(emitter, call)) ?? code;
    }
    case 'NewExpression':
      return rewriteNewMap(emitter, node) ?? rewriteNew(emitter, node);
    case 'ChainExpression':
      return rewriteChain(emitter, node);
    case 'TaggedTemplateExpression':
      return rewriteTagged(emitter, node);
    case 'AssignmentExpression':
      if (node.left.type === 'ObjectPattern' || node.left.type === 'ArrayPattern') {
        return rewriteDestructuring(emitter, node);
      }
      if (node.left.type !== 'MemberExpression' || !isChecked(emitter, node.left)) return emitter.copy(node);
      return assignElement(emitter, node, node.left);
    case 'UpdateExpression':
      if (node.argument.type !== 'MemberExpression' || !isChecked(emitter, node.argument)) return emitter.copy(node);
      return updateElement(emitter, node, node.argument);
    case 'UnaryExpression':
      return rewriteUnary(emitter, node);
    case 'ExpressionStatement':
      // At the top level of a script, a statement's value may be the script's.
      if (emitter.unit.format !== 'eval' && emitter.unit.format !== 'script') emitter.discarded.add(node.expression);
      return emitter.copy(node);
    case 'SequenceExpression':
    case 'LogicalExpression':
    case 'ConditionalExpression':
      for (const operand of unusedOperands(emitter, node)) emitter.discarded.add(operand);
      return emitter.copy(node);
    case 'ArrayExpression':
      return rewriteArray(emitter, node);
    case 'SpreadElement':
      return `...(${iterated(emitter, node.argument, 'spread')})`;
    case 'ObjectExpression':
      return emitter.copy(node, (child) => (child.type === 'SpreadElement' ? objectSpread(emitter, child) : undefined));
    case 'Property':
      if (node.method || node.kind !== 'init') return rewriteMethod(emitter, node);
      if (node.shorthand) return rewriteShorthand(emitter, node);
      return rewritePrototype(emitter, node) ?? emitter.copy(node);
    case 'ObjectPattern':
      return rewriteNestedTarget(emitter, node);
    case 'VariableDeclarator':
      return rewriteDeclarator(emitter, node);
    case 'AwaitExpression':
      return `${emitter.at(node.start)} await${awaited(emitter, node)}`;
    case 'YieldExpression':
      return emitter.copy(node, (child) => (node.delegate ? iterated(emitter, child, 'async') : undefined));
    case 'ImportExpression':
      return rewriteImport(emitter, node);
    case 'MetaProperty':
      return node.meta.name === 'import' ? `${emitter.at(node.start)}${MODULE}.meta` : undefined;
    case 'FunctionDeclaration':
    case 'FunctionExpression':
    case 'ArrowFunctionExpression':
      return rewriteFunction(emitter, node);
    case 'ClassDeclaration':
    case 'ClassExpression':
      return rewriteClass(emitter, node);
    case 'MethodDefinition':
      return rewriteMethod(emitter, node);
    case 'PropertyDefinition':
      return rewriteField(emitter, node);
    case 'StaticBlock':
      return rewriteStaticBlock(emitter, node);
    case 'BlockStatement':
      return block(emitter, node);
    case 'IfStatement':
    case 'WithStatement':
      return rewriteBranches(emitter, node);
    case 'SwitchCase':
      return rewriteCase(emitter, node);
    case 'TryStatement':
      return rewriteTry(emitter, node);
    case 'ForStatement':
    case 'ForInStatement':
    case 'ForOfStatement':
    case 'WhileStatement':
    case 'DoWhileStatement':
      return rewriteLoop(emitter, node);
    case 'ImportDeclaration':
    case 'ExportAllDeclaration':
    case 'ExportNamedDeclaration':
    case 'ExportDefaultDeclaration':
      return rewriteModuleItem(emitter, node);
    default:
      return emitter.copy(node);
  }
}

/** The operand of an `await`. */
export function awaited(emitter: Emitter, node: NodeOf<'AwaitExpression'>): string {
  const { own } = emitter;
  const site = emitter.sites.id('await', node);
  const note = own?.mainCalls.awaiting(node, site);
  if (own === undefined || note === undefined) return thenDo(emitter, node.argument, `${HOOKS}.site=${site}`);
  return emitter.withTemps((temp) => {
    const value = temp();
    return `(${value}=${own.fakes.operand(node, emitter.value(node.argument))},${note(value)},${HOOKS}.site=${site},${value})`;
  });
}

function rewriteMember(emitter: Emitter, node: NodeOf<'MemberExpression'>): string | undefined {
  if (!isChecked(emitter, node)) return emitter.copy(node);
  return emitter.scopes.targets.has(node) ? elementTarget(emitter, node) : readElement(emitter, node);
}

function rewriteIdentifier(emitter: Emitter, node: Identifier): string | undefined {
  const binding = emitter.scopes.references.get(node);
  const assigned = emitter.scopes.targets.has(node);
  if (binding === null && node.name === 'eval' && !assigned) return `${RUNTIME}.eval`;
  if (binding?.kind !== 'import') return undefined;
  if (assigned) return `${emitter.at(node.start)}${RUNTIME}.constant`;
  const index = emitter.live.get(binding);
  return index === undefined ? undefined : `(${emitter.at(node.start)}${MODULE}.read(${index}))`;
}

function rewriteShorthand(emitter: Emitter, { key, value }: NodeOf<'Property'>): string | undefined {
  const code = emitter.rewrite(value);
  return code === undefined ? undefined : `${emitter.slice(key.start, key.end)}:${code}`;
}

function rewriteUnary(emitter: Emitter, node: NodeOf<'UnaryExpression'>): string | undefined {
  const { operator, argument } = node;
  if (operator === 'void') emitter.discarded.add(argument);
  if (operator !== 'delete') return emitter.copy(node);
  if (argument.type === 'ChainExpression') return rewriteChain(emitter, argument, true);
  return emitter.copy(node, (child) => (child.type === 'MemberExpression' ? emitter.copied(child) : undefined));
}

function unusedOperands(
  emitter: Emitter,
  node: NodeOf<'SequenceExpression' | 'LogicalExpression' | 'ConditionalExpression'>,
): Node[] {
  const unused = emitter.discarded.has(node);
  if (node.type === 'SequenceExpression') return unused ? node.expressions : node.expressions.slice(0, -1);
  if (!unused) return [];
  return node.type === 'LogicalExpression' ? [node.right] : [node.consequent, node.alternate];
}

function rewriteArray(emitter: Emitter, node: NodeOf<'ArrayExpression'>): string | undefined {
  const code = emitter.copy(node);
  const spread = node.elements.find((element) => element?.type === 'SpreadElement');
  if (!spread || !iteratesInPlace(emitter, spread.argument)) return code;
  return `(${setIterationSite(emitter, spread.argument)},${code})`;
}

function objectSpread(emitter: Emitter, node: NodeOf<'SpreadElement'>): string {
  if (!mayBeView(emitter, node.argument)) return emitter.copied(node);
  const site = emitter.sites.id('spread', node, { subject: node.argument });
  return `...${RUNTIME}.through(${emitter.value(node.argument)},${site})`;
}

function rewriteImport(emitter: Emitter, node: NodeOf<'ImportExpression'>): string {
  const { unit } = emitter;
  const referrer = JSON.stringify(unit.origin?.file ?? unit.file);
  const options = node.options ? emitter.value(node.options) : 'void 0';
  const operands = `${emitter.value(node.source)},${options},${referrer},${emitter.sites.id('call', node)}`;
  return `(${emitter.at(node.start)}${RUNTIME}.import(${operands}))`;
}
