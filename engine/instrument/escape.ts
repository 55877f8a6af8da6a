import { boundBy, children, type Node, propertyName } from './ast.ts';
import type { Binding, Scopes } from './scopes.ts';

// A buffer becomes shared only by being handed to something. So a view that is made on the spot, on memory of its own,
// and is then only indexed, needs no checks.

const TYPED_ARRAY = /^(Big)?(Int|Uint|Float)\d+(Clamped)?Array$/;

const STEPS = new Set(['+=', '-=', '*=']);

const escaping = new WeakMap<Scopes, ReadonlySet<Binding>>();

const isLength = (scopes: Scopes, node: Node): boolean => {
  const value = scopes.references.get(node)?.value ?? node;
  if (value.type === 'Literal') return typeof value.value === 'number';
  // Operators give primitives.
  return value.type === 'BinaryExpression' || value.type === 'UnaryExpression';
};

function walk(node: Node, visit: (node: Node, parent: Node) => void): void {
  for (const child of children(node)) {
    visit(child, node);
    walk(child, visit);
  }
}

/** The variables that a `for` loop starts at a number, and that are only ever stepped. */
function findCounters(scopes: Scopes): ReadonlySet<Binding> {
  const counters = new Set<Binding>();
  const reassigned = new Set<Binding>();
  walk(scopes.top.node, (node, parent) => {
    const binding = scopes.references.get(node);
    if (!binding) return;
    const loop = binding.scope.node;
    const declared =
      loop.type === 'ForStatement' && loop.init?.type === 'VariableDeclaration' ? loop.init.declarations : [];
    const start = declared.find(({ id }) => id.type === 'Identifier' && id.name === binding.name)?.init;
    if (start?.type === 'Literal' && typeof start.value === 'number') counters.add(binding);
    const stepped =
      parent.type === 'UpdateExpression' || (parent.type === 'AssignmentExpression' && STEPS.has(parent.operator));
    if (scopes.targets.has(node) && !stepped) reassigned.add(binding);
  });
  return new Set([...counters].filter((binding) => !reassigned.has(binding)));
}

/** The variables that are used as anything but the object of an element or of `length`. */
function findEscaping(scopes: Scopes): ReadonlySet<Binding> {
  const counters = findCounters(scopes);
  // With a number in it, a sum names no property such as `buffer`, even if it is a string.
  const isIndex = (key: Node): boolean => {
    if (key.type === 'Identifier') return counters.has(scopes.references.get(key) as Binding);
    if (key.type === 'BinaryExpression') return key.operator !== '+' || isIndex(key.left) || isIndex(key.right);
    return key.type === 'UpdateExpression' || (key.type === 'Literal' && typeof key.value === 'number');
  };
  const found = new Set<Binding | null | undefined>();
  walk(scopes.top.node, (node, parent) => {
    if (node.type === 'VariableDeclaration' && parent.type === 'ExportNamedDeclaration') {
      for (const { name } of boundBy(node)) found.add(scopes.top.bindings.get(name));
    }
    const isObject = parent.type === 'MemberExpression' && parent.object === node;
    const stays = isObject && (parent.computed ? isIndex(parent.property) : propertyName(parent) === 'length');
    if (!stays) found.add(scopes.references.get(node));
  });
  return found as Set<Binding>;
}

/** Whether `node` is a typed array that no other thread can ever reach. */
export function isLocalView(scopes: Scopes, node: Node): boolean {
  const binding = scopes.references.get(node);
  const made = binding?.value ?? node;
  if (made.type !== 'NewExpression' || made.callee.type !== 'Identifier') return false;
  if (!TYPED_ARRAY.test(made.callee.name) || !scopes.isFree(made.callee, made.callee.name)) return false;
  const [source] = made.arguments;
  if (source === undefined || source.type === 'ArrayExpression' || isLength(scopes, source)) return true;
  if (source.type !== 'NewExpression') return false;
  if (scopes.isFree(source.callee, 'ArrayBuffer')) return true;
  if (!binding || scopes.hasDirectEval || !scopes.isFree(source.callee, 'SharedArrayBuffer')) return false;
  if (!escaping.has(scopes)) escaping.set(scopes, findEscaping(scopes));
  return !escaping.get(scopes)?.has(binding);
}
