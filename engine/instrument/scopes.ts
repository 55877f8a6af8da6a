import { boundBy, children, type FunctionNode, type Identifier, type Node, type NodeOf } from './ast.ts';

export interface Binding {
  readonly name: string;
  readonly kind: 'var' | 'let' | 'const' | 'function' | 'parameter' | 'import';
  readonly scope: Scope;
  /** The initialiser of `const name = ...`. */
  value?: Node;
  /** Whether anything but its declaration writes to it. */
  assigned: boolean;
  /** Whether a function other than its own uses it. */
  captured: boolean;
}

export class Scope {
  readonly bindings = new Map<string, Binding>();
  /** The scope of the enclosing function, or of the unit. */
  readonly home: Scope;

  constructor(
    readonly parent: Scope | undefined,
    readonly kind: 'function' | 'body' | 'block' | 'with',
    readonly node: Node,
  ) {
    this.home = kind === 'function' || parent === undefined ? this : parent.home;
  }
}

/** What each identifier of a unit refers to. */
export class Scopes {
  readonly top: Scope;
  /** Identifiers that use a variable, as opposed to declaring one or naming a property. Null if it is not the unit's. */
  readonly references = new Map<Node, Binding | null>();
  /** The references and members that are written to. */
  readonly targets = new Set<Node>();
  hasDirectEval = false;
  readonly #uses: [Identifier, Scope][] = [];

  constructor(program: NodeOf<'Program'>) {
    this.top = new Scope(undefined, 'function', program);
    for (const statement of program.body) this.#visit(statement, this.top);
    for (const [identifier, scope] of this.#uses) this.#resolve(identifier, scope);
  }

  /** Whether `node` is the global, or CommonJS variable, called `name`. */
  isFree(node: Node, name: string): boolean {
    return node.type === 'Identifier' && node.name === name && this.references.get(node) === null;
  }

  #resolve(identifier: Identifier, from: Scope): void {
    let binding: Binding | undefined;
    for (let scope: Scope | undefined = from; scope && !binding && scope.kind !== 'with'; scope = scope.parent) {
      binding = scope.bindings.get(identifier.name);
    }
    this.references.set(identifier, binding ?? null);
    if (!binding) return;
    binding.assigned ||= this.targets.has(identifier);
    binding.captured ||= binding.scope.home !== from.home;
  }

  #declare(pattern: Node | null, kind: Binding['kind'], scope: Scope): void {
    for (const { name } of boundBy(pattern)) {
      const earlier = scope.bindings.get(name);
      if (earlier) earlier.assigned = true;
      else scope.bindings.set(name, { name, kind, scope, assigned: false, captured: false });
    }
  }

  /** Visits the expressions in a pattern. Its leaves are references only if it is `assigned` to. */
  #pattern(node: Node, scope: Scope, assigned: boolean): void {
    if (node.type === 'Property') {
      if (node.computed) this.#visit(node.key, scope);
      this.#pattern(node.value, scope, assigned);
    } else if (node.type === 'AssignmentPattern') {
      this.#pattern(node.left, scope, assigned);
      this.#visit(node.right, scope);
    } else if (node.type === 'ObjectPattern' || node.type === 'ArrayPattern' || node.type === 'RestElement') {
      for (const child of children(node)) this.#pattern(child, scope, assigned);
    } else if (assigned) {
      this.targets.add(node);
      this.#visit(node, scope);
    }
  }

  #function(node: FunctionNode, outer: Scope): void {
    let around = outer;
    if (node.type === 'FunctionDeclaration') this.#declare(node.id, 'function', outer);
    else if (node.id) {
      around = new Scope(outer, 'block', node);
      this.#declare(node.id, 'function', around);
    }
    const scope = new Scope(around, 'function', node);
    for (const parameter of node.params) {
      this.#declare(parameter, 'parameter', scope);
      this.#pattern(parameter, scope, false);
    }
    if (node.body?.type === 'BlockStatement') this.#all(node.body, new Scope(scope, 'body', node.body));
    else if (node.body) this.#visit(node.body, scope);
  }

  #variables(node: NodeOf<'VariableDeclaration'>, scope: Scope): void {
    const kind = node.kind === 'var' || node.kind === 'let' ? node.kind : 'const';
    let owner = scope;
    while (kind === 'var' && owner.parent && (owner.kind === 'block' || owner.kind === 'with')) owner = owner.parent;
    for (const { id, init } of node.declarations) {
      this.#declare(id, kind, owner);
      this.#pattern(id, scope, false);
      if (!init) continue;
      if (id.type === 'Identifier' && kind === 'const') (owner.bindings.get(id.name) as Binding).value = init;
      this.#visit(init, scope);
    }
  }

  #all(node: Node, scope: Scope): void {
    for (const child of children(node)) this.#visit(child, scope);
  }

  #visit(node: Node, scope: Scope): void {
    switch (node.type) {
      case 'Identifier':
        this.hasDirectEval ||= node.name === 'eval';
        this.#uses.push([node, scope]);
        break;
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        this.#function(node, scope);
        break;
      case 'ClassDeclaration':
      case 'ClassExpression': {
        const inner = new Scope(scope, 'block', node);
        this.#declare(node.id, 'let', node.type === 'ClassDeclaration' ? scope : inner);
        if (node.superClass) this.#visit(node.superClass, inner);
        this.#all(node.body, inner);
        break;
      }
      case 'VariableDeclaration':
        this.#variables(node, scope);
        break;
      case 'StaticBlock':
        this.#all(node, new Scope(scope, 'function', node));
        break;
      case 'BlockStatement':
      case 'ForStatement':
        this.#all(node, new Scope(scope, 'block', node));
        break;
      case 'SwitchStatement':
      case 'WithStatement': {
        const [head, ...rest] = children(node);
        const inner = new Scope(scope, node.type === 'WithStatement' ? 'with' : 'block', node);
        this.#visit(head, scope);
        for (const child of rest) this.#visit(child, inner);
        break;
      }
      case 'ForInStatement':
      case 'ForOfStatement': {
        const inner = new Scope(scope, 'block', node);
        if (node.left.type === 'VariableDeclaration') this.#visit(node.left, inner);
        else this.#pattern(node.left, inner, true);
        this.#visit(node.right, inner);
        this.#visit(node.body, inner);
        break;
      }
      case 'CatchClause': {
        const inner = new Scope(scope, 'block', node);
        this.#declare(node.param, 'let', inner);
        if (node.param) this.#pattern(node.param, inner, false);
        this.#visit(node.body, inner);
        break;
      }
      case 'AssignmentExpression':
        this.#pattern(node.left, scope, true);
        this.#visit(node.right, scope);
        break;
      case 'UpdateExpression':
        this.#pattern(node.argument, scope, true);
        break;
      case 'MemberExpression':
        this.#visit(node.object, scope);
        if (node.computed) this.#visit(node.property, scope);
        break;
      case 'Property':
      case 'MethodDefinition':
      case 'PropertyDefinition':
        if (node.computed) this.#visit(node.key, scope);
        if (node.value) {
          this.#visit(node.value, node.type === 'PropertyDefinition' ? new Scope(scope, 'function', node) : scope);
        }
        break;
      case 'ImportDeclaration':
        for (const specifier of node.specifiers) this.#declare(specifier.local, 'import', scope);
        break;
      case 'ExportNamedDeclaration':
        if (node.declaration) this.#visit(node.declaration, scope);
        else if (!node.source) for (const specifier of node.specifiers) this.#visit(specifier.local, scope);
        break;
      case 'LabeledStatement':
        this.#visit(node.body, scope);
        break;
      case 'ExportAllDeclaration':
      case 'BreakStatement':
      case 'ContinueStatement':
      case 'MetaProperty':
        break;
      default:
        this.#all(node, scope);
    }
  }
}
