import { children, type FunctionNode, isFunction, keyName, type Node, propertyName } from '../ast.ts';
import type { Scopes } from '../scopes.ts';

/** What the source calls a function. */
export interface Naming {
  /** Empty for a callback that has no name. */
  readonly name: string;
  /** With the object or class that it belongs to: `db.get`. */
  readonly label: string;
  readonly isMember: boolean;
  /** It is the implementation of a test runner's mock. */
  readonly isMock: boolean;
}

const MOCK_MAKERS = /^(fn|method|mockImplementation|mockImplementationOnce|callsFake)$/;

/** Methods of arrays, collections and strings. A call of one of these names need not be of the file's own function. */
export const BUILT_IN_METHODS: ReadonlySet<string> = new Set(
  `add assign at clear concat delete entries every fill filter find findIndex findLast flat flatMap forEach from get has
  includes indexOf join keys map pop push reduce replace reverse set shift slice some sort splice split startsWith endsWith
  toFixed toLowerCase toString toUpperCase trim unshift values padStart repeat`.split(/\s+/),
);

/** The last name in `a`, `a.b` or `a.#b`, or nothing. */
export function lastName(node: Node): string {
  if (node.type === 'Identifier' || node.type === 'PrivateIdentifier') return node.name;
  if (node.type !== 'MemberExpression') return '';
  return node.computed ? (propertyName(node) ?? '') : lastName(node.property);
}

/** The functions of one of the program's own files, and which of them a call may mean. It goes by names alone. */
export class Outline {
  readonly functions = new Map<FunctionNode, Naming>();
  readonly #parents = new Map<Node, Node>();
  readonly #byName = new Map<string, FunctionNode[]>();

  constructor(
    readonly program: Node,
    readonly scopes: Scopes,
    readonly source: string,
  ) {
    this.#visit(program);
  }

  /** Every node but the program's. */
  nodes(): Iterable<Node> {
    return this.#parents.keys();
  }

  parentOf(node: Node): Node | undefined {
    return this.#parents.get(node);
  }

  /** The nearest node around this one that passes the test. */
  around(node: Node, test: (node: Node) => boolean): Node | undefined {
    let outer = this.#parents.get(node);
    while (outer !== undefined && !test(outer)) outer = this.#parents.get(outer);
    return outer;
  }

  text({ start, end }: Node): string {
    return this.source.slice(start, end);
  }

  /** The file's functions that a callee may stand for. */
  resolve(callee: Node): FunctionNode[] {
    if (isFunction(callee)) return [callee];
    const name = lastName(callee);
    const named = this.#byName.get(name) ?? [];
    const namingOf = (node: FunctionNode): Naming => this.functions.get(node) as Naming;
    if (callee.type !== 'MemberExpression') {
      const binding = this.scopes.references.get(callee);
      if (!binding || binding.kind === 'parameter' || binding.kind === 'import') return [];
      const { start, end } = binding.scope.node;
      return named.filter((node) => !namingOf(node).isMember && node.start >= start && node.end <= end);
    }
    const members = named.filter((node) => namingOf(node).isMember);
    if (callee.object.type === 'ThisExpression' || !BUILT_IN_METHODS.has(name)) return members;
    const label = `${lastName(callee.object)}.${name}`.toLowerCase();
    return members.filter((node) => namingOf(node).label.toLowerCase() === label);
  }

  #visit(node: Node): void {
    if (isFunction(node) && node.body) {
      const naming = this.#naming(node);
      this.functions.set(node, naming);
      const namesakes = this.#byName.get(naming.name) ?? [];
      if (naming.name !== '' && namesakes.push(node) === 1) this.#byName.set(naming.name, namesakes);
    }
    for (const child of children(node)) {
      this.#parents.set(child, node);
      this.#visit(child);
    }
  }

  #naming(node: Node): Naming {
    const parent = this.#parents.get(node) as Node;
    const naming = (name: string, owner?: string): Naming => {
      return { name, label: owner ? `${owner}.${name}` : name, isMember: owner !== undefined, isMock: false };
    };
    if (parent.type === 'VariableDeclarator') return naming(lastName(parent.id));
    if (parent.type === 'AssignmentExpression') {
      const { left } = parent;
      return naming(lastName(left), left.type === 'MemberExpression' ? lastName(left.object) : undefined);
    }
    if (parent.type === 'Property' || parent.type === 'MethodDefinition' || parent.type === 'PropertyDefinition') {
      const holder = this.around(parent, ({ type }) => type === 'ObjectExpression' || /^Class[DE]/.test(type));
      const name = keyName(parent.key, parent.computed) ?? lastName(parent.key);
      return naming(name, holder ? this.#naming(holder).name : '');
    }
    if (parent.type === 'CallExpression' && parent.callee !== node && MOCK_MAKERS.test(lastName(parent.callee))) {
      const [object, key] = parent.arguments;
      const mocked = key?.type === 'Literal' ? naming(String(key.value), lastName(object)) : this.#naming(parent);
      return { ...(mocked.name === '' ? naming('a mock') : mocked), isMock: true };
    }
    return naming('id' in node && node.id ? lastName(node.id as Node) : '');
  }
}
