import { HOOKS } from '../protocol/module.ts';
import type { Node, NodeOf } from './ast.ts';
import { loopTick } from './counters.ts';
import type { Emitter } from './emitter.ts';
import { fastTurns } from './fast-loop.ts';
import { Bindings } from './patterns.ts';
import { iterated, iteratesInPlace, setIterationSite } from './printed.ts';
import { markSkippedWake, markSpawnLoop } from './turn-marks.ts';

type Loop = NodeOf<'ForStatement' | 'ForInStatement' | 'ForOfStatement' | 'WhileStatement' | 'DoWhileStatement'>;

const GUARD = `if(${HOOKS}.dead)${HOOKS}.checkTicks();`;

function isDirective(node: Node): boolean {
  return node.type === 'ExpressionStatement' && typeof node.directive === 'string';
}

export function directivesOf(emitter: Emitter, statements: readonly Node[]): string {
  return statements
    .filter(isDirective)
    .map((directive) => `${emitter.slice(directive.start, directive.end)};`)
    .join('');
}

/** What a statement iterates first, if anything. */
function firstIterated(node: Node): Node | null {
  if (node.type === 'LabeledStatement') return firstIterated(node.body);
  if (node.type === 'ForOfStatement') return node.right;
  if (node.type !== 'VariableDeclaration') return null;
  return node.declarations.find(({ id }) => id.type === 'ArrayPattern')?.init ?? null;
}

/** A statement with what must come before it. It always ends in a semicolon, as the next may now start with `(`. */
export function statement(emitter: Emitter, node: Node): string {
  const operand = firstIterated(node);
  // An empty declaration has no completion value, so `eval` still gives the program's.
  const site = operand && iteratesInPlace(emitter, operand) ? `{let{}=${setIterationSite(emitter, operand)};}` : '';
  return `${emitter.tracer?.line(node) ?? ''}${site}${markSpawnLoop(emitter, node, emitter.code(node))};`;
}

export function statementList(emitter: Emitter, statements: readonly Node[]): string {
  let code = '';
  for (const node of statements) if (!isDirective(node)) code += `${statement(emitter, node)}\n`;
  return code;
}

/** A statement as a block that starts with `prologue`. */
export function block(emitter: Emitter, node: Node, prologue = ''): string {
  if (node.type !== 'BlockStatement')
    return `{${prologue}${emitter.tracer?.block(node) ?? ''}${statement(emitter, node)}}`;
  return `{${prologue}${emitter.tracer?.block(node) ?? ''}${statementList(emitter, node.body)}}`;
}

/** A block whose variables, declared by `keyword`, include the parts that were taken out of a pattern. */
function blockWith(emitter: Emitter, node: Node, prologue: string, keyword: string, { deferred }: Bindings): string {
  if (deferred.length === 0) return block(emitter, node, prologue);
  return `{${prologue}${keyword} ${deferred};${block(emitter, node)}}`;
}

export function rewriteLoop(emitter: Emitter, node: Loop): string {
  return emitter.inLoop(() => loop(emitter, node));
}

function loop(emitter: Emitter, node: Loop): string {
  const left = node.type === 'ForInStatement' || node.type === 'ForOfStatement' ? node.left : undefined;
  const declaration = left?.type === 'VariableDeclaration' ? left : undefined;
  const bindings = new Bindings(emitter, declaration ? [declaration] : []);
  if (node.type === 'ForStatement' && node.update) emitter.discarded.add(node.update);
  return emitter.copied(node, (child) => {
    if (child === node.body) {
      const prologue = `${emitter.at(node.start)}${fastTurns(emitter, node)}${loopTick(emitter, node)}${node.type === 'ForOfStatement' && node.await ? (emitter.tracer?.resumed() ?? '') : ''}`;
      return blockWith(emitter, child, prologue, declaration?.kind ?? '', bindings);
    }
    if (child === declaration) {
      const [{ id }] = declaration.declarations;
      const pattern = bindings.sourceless(id) ?? emitter.slice(id.start, id.end);
      return emitter.splice(child.start, child.end, [id], () => pattern);
    }
    const iterates = node.type === 'ForOfStatement' && child === node.right;
    return iterates ? iterated(emitter, child, node.await ? 'async' : 'loop') : undefined;
  });
}

export function rewriteTry(emitter: Emitter, node: NodeOf<'TryStatement'>): string {
  const { handler, finalizer } = node;
  const guard = GUARD + (emitter.tracer?.resumed() ?? '');
  let code = `try${block(emitter, node.block)}`;
  if (handler) {
    const { param } = handler;
    const bindings = new Bindings(emitter, param ? [param] : []);
    const binding = param ? `(${bindings.sourceless(param) ?? emitter.slice(param.start, param.end)})` : '';
    code += `catch${binding}${blockWith(emitter, handler.body, guard, 'let', bindings)}`;
  }
  return finalizer ? `${code}finally${block(emitter, finalizer, guard)}` : code;
}

export function rewriteBranches(emitter: Emitter, node: NodeOf<'IfStatement' | 'WithStatement'>): string {
  const head = node.type === 'IfStatement' ? node.test : node.object;
  // A long `else if` ladder stays flat.
  const isLadder = (child: Node): boolean =>
    node.type === 'IfStatement' && child === node.alternate && child.type === 'IfStatement' && !emitter.tracer;
  const mark = (branch: Node | null): string =>
    node.type === 'IfStatement' ? markSkippedWake(emitter, node, branch) : '';
  const code = emitter.copied(node, (child) => {
    const prologue = child === head ? '' : mark(child);
    return child === head || (isLadder(child) && prologue === '') ? undefined : block(emitter, child, prologue);
  });
  const otherwise = node.type === 'IfStatement' && node.alternate === null ? mark(null) : '';
  return otherwise === '' ? code : `${code}else{${otherwise}}`;
}

export function rewriteCase(emitter: Emitter, node: NodeOf<'SwitchCase'>): string {
  const label = node.test ? `case(${emitter.code(node.test)}):` : 'default:';
  return label + statementList(emitter, node.consequent);
}
