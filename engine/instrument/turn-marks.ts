import type { Hint } from '../protocol/hint.ts';
import { RUNTIME } from '../protocol/module.ts';
import { pacingOf } from '../protocol/pacing.ts';
import { children, contains, isFunction, type Node, type NodeOf, propertyName } from './ast.ts';
import type { Emitter } from './emitter.ts';

// The analyses behind the policies `create-all` and `branched-wake`. They go by names, and a mistake only changes
// who has the turn.

const WAKERS = new Set(['notify', 'notifyOne', 'notifyAll', 'release']);
const ITERATORS = new Set(['from', 'map', 'flatMap', 'forEach']);
const LOOPS = new Set<Node['type']>([
  'ForStatement',
  'ForInStatement',
  'ForOfStatement',
  'WhileStatement',
  'DoWhileStatement',
]);

/** How many calls deep a spawn or a wake-up is looked for. */
const DEPTH = 2;

const mark = (name: Extract<Hint, { type: 'turn' }>['mark']): string => `${RUNTIME}.mark("${name}")`;

const worthLooking = new WeakMap<Emitter, boolean>();

/** Most code has nothing to do with threads, and may well have a `release` or a `notify` of its own. */
function isWorthLooking(emitter: Emitter): boolean {
  if (!pacingOf(emitter.unit).marksTurns) return false;
  if (!worthLooking.has(emitter))
    worthLooking.set(emitter, /Worker|Atomics|heddle\/sync|worker_threads/.test(emitter.source));
  return worthLooking.get(emitter) === true;
}

function nameOf(callee: Node): string | undefined {
  if (callee.type === 'MemberExpression') return propertyName(callee);
  return callee.type === 'Identifier' ? callee.name : undefined;
}

const spawns = (node: Node): boolean => node.type === 'NewExpression' && nameOf(node.callee) === 'Worker';

const wakes = (node: Node): boolean =>
  node.type === 'CallExpression' && node.callee.type === 'MemberExpression' && WAKERS.has(nameOf(node.callee) ?? '');

function synchronises(node: Node): boolean {
  if (node.type === 'AwaitExpression' || node.type === 'YieldExpression') return true;
  if (node.type === 'ForOfStatement') return node.await;
  return node.type === 'MemberExpression' && nameOf(node.object) === 'Atomics';
}

/** The function of this unit that `node` is, or names. */
function functionOf(emitter: Emitter, node: Node): Node | undefined {
  const binding = emitter.scopes.references.get(node);
  if (binding?.kind !== 'function') {
    const value = binding?.value ?? node;
    return isFunction(value) ? value : undefined;
  }
  return children(binding.scope.node)
    .map((item) => (item.type === 'ExportNamedDeclaration' ? (item.declaration ?? item) : item))
    .find((item) => item.type === 'FunctionDeclaration' && item.id?.name === binding.name);
}

/** Whether running `node` may get to something that passes `test`, here or in a function that it plainly calls. */
function reaches(emitter: Emitter, node: Node, test: (node: Node) => boolean, depth = DEPTH): boolean {
  return contains(node, (part) => {
    if (test(part)) return true;
    const isExecutor = part.type === 'NewExpression' && nameOf(part.callee) === 'Promise';
    const callee = part.type === 'CallExpression' ? part.callee : isExecutor ? part.arguments[0] : undefined;
    return callee !== undefined && depth > 0 && runs(emitter, callee, test, depth - 1);
  });
}

function runs(emitter: Emitter, callee: Node, test: (node: Node) => boolean, depth = DEPTH): boolean {
  const called = functionOf(emitter, callee);
  return called !== undefined && children(called).some((part) => reaches(emitter, part, test, depth));
}

/** A statement's code, between marks if it is a loop that only spawns. */
export function markSpawnLoop(emitter: Emitter, node: Node, code: string): string {
  const loop = node.type === 'LabeledStatement' ? node.body : node;
  if (!LOOPS.has(loop.type) || !isWorthLooking(emitter)) return code;
  if (!reaches(emitter, loop, spawns) || reaches(emitter, loop, synchronises)) return code;
  // A declaration has no completion value, so `eval` still gives the loop's.
  return `{let{}=${mark('spawn-loop')};${code};let{}=${mark('spawn-loop-end')};}`;
}

/** A call's code, between marks if it is `map` or the like with a callback that only spawns. */
export function markSpawnCall(emitter: Emitter, node: NodeOf<'CallExpression'>, code: string): string {
  const callback = node.arguments.at(-1);
  if (callback === undefined || !ITERATORS.has(nameOf(node.callee) ?? '') || !isWorthLooking(emitter)) return code;
  if (!runs(emitter, callback, spawns) || runs(emitter, callback, synchronises)) return code;
  return `(${RUNTIME}.mark("spawn-loop-end",(${mark('spawn-loop')},${code})))`;
}

/** Code for a branch of `node` to start with: an empty turn, if only the other branch wakes a thread. */
export function markSkippedWake(emitter: Emitter, node: NodeOf<'IfStatement'>, branch: Node | null): string {
  if (!isWorthLooking(emitter)) return '';
  const other = branch === node.consequent ? node.alternate : node.consequent;
  const skips = other !== null && reaches(emitter, other, wakes) && !(branch && reaches(emitter, branch, wakes));
  return skips ? `let{}=${mark('skipped-wake')};` : '';
}
