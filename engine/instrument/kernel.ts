import { type Node, type NodeOf, propertyName } from './ast.ts';
import type { Binding, Scopes } from './scopes.ts';

// A *kernel* is a loop that only does arithmetic on variables and elements. If its variables hold numbers and its
// objects are typed arrays, it cannot throw or run other code, so its checks and counts can be taken out of its body.

export type Loop = NodeOf<'ForStatement' | 'WhileStatement'>;

/** One element that the body uses. Accesses that must be of the same element share one, and so one check. */
export interface Place {
  readonly node: NodeOf<'MemberExpression'>;
  readonly view: string;
  /** Code for the index that is right at the top of the body. Undefined if it depends on what the body does. */
  readonly key: string | undefined;
  writes: boolean;
  /** How many accesses are made on every turn. */
  certain: number;
  /** ...and how many at most. */
  most: number;
}

/** How the printed code names what the caller provides. */
export interface Naming {
  element(place: number, key: string): string;
  /** An expression that counts accesses which are not made on every turn. */
  count(place: number, accesses: number): string;
  readonly break: string;
  readonly continue: string;
  return(value: string): string;
}

/** The loop is not a kernel. */
export class NotKernel extends Error {}

const UNARY = new Set(['-', '+', '~', '!']);

/** Prints the parts of a loop, noting what they take for granted. Throws NotKernel at anything else. */
export class KernelPrinter {
  readonly places: Place[] = [];
  /** Variables from outside the body that must hold numbers. */
  readonly numbers = new Set<string>();
  /** ...and that must hold typed arrays, each with a node that uses it. */
  readonly views = new Map<string, NodeOf<'MemberExpression'>>();
  readonly mathFunctions = new Set<string>();
  /** The body's own variables so far. Each name is declared once. */
  readonly declared = new Set<string>();
  /** The variables written so far in this turn. */
  readonly assigned = new Set<string>();
  /** Code for the body's constants that can be worked out at its top. */
  readonly #known = new Map<string, string>();
  #branches = 0;
  #mayHaveLeft = false;
  #inBody = true;

  constructor(
    private readonly scopes: Scopes,
    private readonly loop: Loop,
    private readonly naming: Naming,
  ) {}

  /** The test or the update, which may not use elements. */
  clause(node: Node | null): string {
    this.#inBody = false;
    return node === null ? 'true' : this.#expression(node);
  }

  statement(node: Node): string {
    switch (node.type) {
      case 'BlockStatement':
        return `{${node.body.map((part) => this.statement(part)).join('')}}`;
      case 'EmptyStatement':
        return ';';
      case 'ExpressionStatement':
        return `${this.#expression(node.expression)};`;
      case 'VariableDeclaration':
        return node.declarations.map((declarator) => this.#declare(node.kind, declarator)).join('');
      case 'IfStatement': {
        const { consequent, alternate } = node;
        const test = this.#expression(node.test);
        return this.#branch(
          () => `if(${test}){${this.statement(consequent)}}else{${alternate ? this.statement(alternate) : ''}}`,
        );
      }
      case 'BreakStatement':
      case 'ContinueStatement':
        if (node.label) throw new NotKernel();
        this.#mayHaveLeft = true;
        return node.type === 'BreakStatement' ? this.naming.break : this.naming.continue;
      case 'ReturnStatement': {
        const value = node.argument ? this.#expression(node.argument) : 'void 0';
        this.#mayHaveLeft = true;
        return this.naming.return(value);
      }
      default:
        throw new NotKernel();
    }
  }

  #declare(kind: string, { id, init }: NodeOf<'VariableDeclarator'>): string {
    if (id.type !== 'Identifier' || (kind !== 'let' && kind !== 'const' && kind !== 'var')) throw new NotKernel();
    const early = init && kind === 'const' ? this.#early(init) : undefined;
    const value = init ? this.#expression(init) : undefined;
    if (kind === 'var') {
      this.numbers.add(id.name);
      this.assigned.add(id.name);
      return value === undefined ? '' : `${id.name}=${value};`;
    }
    if (this.declared.has(id.name)) throw new NotKernel();
    this.declared.add(id.name);
    if (early !== undefined) this.#known.set(id.name, early);
    return `let ${id.name}=${value ?? 'void 0'};`;
  }

  #isLocal({ scope }: Binding): boolean {
    return scope.node.start >= this.loop.body.start && scope.node.end <= this.loop.body.end;
  }

  #branch(print: () => string): string {
    this.#branches++;
    const code = print();
    this.#branches--;
    return code;
  }

  #expression(node: Node): string {
    switch (node.type) {
      case 'Literal':
        if (typeof node.value !== 'number' && typeof node.value !== 'boolean') throw new NotKernel();
        return Number.isFinite(Number(node.value)) ? String(node.value) : '(1/0)';
      case 'Identifier':
        return this.#variable(node, false);
      case 'UnaryExpression':
        if (!UNARY.has(node.operator)) throw new NotKernel();
        return `(${node.operator}${this.#expression(node.argument)})`;
      case 'BinaryExpression':
        if (node.operator === 'in' || node.operator === 'instanceof') throw new NotKernel();
        return `(${this.#expression(node.left)} ${node.operator} ${this.#expression(node.right)})`;
      case 'LogicalExpression':
        return `(${this.#expression(node.left)}${node.operator}${this.#branch(() => this.#expression(node.right))})`;
      case 'ConditionalExpression': {
        const test = this.#expression(node.test);
        return this.#branch(() => `(${test}?${this.#expression(node.consequent)}:${this.#expression(node.alternate)})`);
      }
      case 'SequenceExpression':
        return `(${node.expressions.map((part) => this.#expression(part))})`;
      case 'CallExpression':
        return `${this.#math(node.callee)}(${node.arguments.map((part) => this.#expression(part))})`;
      case 'MemberExpression':
        if (node.computed) return this.#element(node, 1, false, (element) => element);
        if (this.scopes.isFree(node.object, 'Math'))
          return /^[A-Z]/.test(propertyName(node) ?? '') ? this.#math(node) : this.#refuse();
        return propertyName(node) === 'length' ? `${this.#view(node)}.length` : this.#refuse();
      case 'UpdateExpression':
        return this.#assign(node.argument, 2, (target) =>
          node.prefix ? node.operator + target : target + node.operator,
        );
      case 'AssignmentExpression':
        if (['&&=', '||=', '??='].includes(node.operator)) throw new NotKernel();
        return this.#assign(
          node.left,
          node.operator === '=' ? 1 : 2,
          (target) => `${target}${node.operator}${this.#expression(node.right)}`,
        );
      default:
        throw new NotKernel();
    }
  }

  #refuse(): never {
    throw new NotKernel();
  }

  #assign(target: Node, accesses: number, print: (target: string) => string): string {
    if (target.type === 'MemberExpression' && target.computed) return this.#element(target, accesses, true, print);
    if (target.type !== 'Identifier') throw new NotKernel();
    const code = `(${print(this.#variable(target, true))})`;
    this.assigned.add(target.name);
    return code;
  }

  #variable(node: NodeOf<'Identifier'>, written: boolean): string {
    const binding = this.scopes.references.get(node);
    if (!binding || binding.kind === 'import' || (written && binding.kind === 'const')) throw new NotKernel();
    if (!this.#isLocal(binding)) this.numbers.add(node.name);
    else if (!this.declared.has(node.name)) throw new NotKernel();
    return node.name;
  }

  #view(node: NodeOf<'MemberExpression'>): string {
    const binding = this.scopes.references.get(node.object);
    if (!binding || binding.kind === 'import' || this.#isLocal(binding) || node.optional) throw new NotKernel();
    if (!this.views.has(binding.name)) this.views.set(binding.name, node);
    return binding.name;
  }

  #math(node: Node): string {
    const isMath = node.type === 'MemberExpression' && !node.computed && this.scopes.isFree(node.object, 'Math');
    const name = isMath ? propertyName(node) : undefined;
    if (name === undefined || !Object.hasOwn(Math, name) || name === 'random' || name === 'sumPrecise')
      throw new NotKernel();
    this.mathFunctions.add(name);
    return `Math.${name}`;
  }

  #element(
    node: NodeOf<'MemberExpression'>,
    accesses: number,
    writes: boolean,
    print: (element: string) => string,
  ): string {
    if (!this.#inBody) throw new NotKernel();
    const view = this.#view(node);
    const key = this.#early(node.property);
    let at = key === undefined ? -1 : this.places.findIndex((place) => place.view === view && place.key === key);
    if (at < 0) at = this.places.push({ node, view, key, writes, certain: 0, most: 0 }) - 1;
    const place = this.places[at];
    const certain = this.#branches === 0 && !this.#mayHaveLeft;
    place.writes ||= writes;
    place.most += accesses;
    if (certain) place.certain += accesses;
    const code = print(this.naming.element(at, this.#expression(node.property)));
    return certain ? `(${code})` : `(${this.naming.count(at, accesses)},${code})`;
  }

  /** Code that gives the value of `node` at the top of the body, if nothing before `node` can change that. */
  #early(node: Node): string | undefined {
    if (node.type === 'Literal') return typeof node.value === 'number' ? this.#expression(node) : undefined;
    if (node.type === 'Identifier') {
      const binding = this.scopes.references.get(node);
      if (binding && this.#isLocal(binding)) return this.#known.get(node.name);
      return this.assigned.has(node.name) ? undefined : node.name;
    }
    if (node.type === 'MemberExpression') return node.computed ? undefined : this.#expression(node);
    if (node.type !== 'BinaryExpression') return undefined;
    const [left, right] = [this.#early(node.left), this.#early(node.right)];
    return left === undefined || right === undefined ? undefined : `(${left} ${node.operator} ${right})`;
  }
}
