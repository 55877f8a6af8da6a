import { isBuiltin } from 'node:module';
import { boundBy, children, isFunction, keyName, type Node, type NodeOf, propertyName } from './ast.ts';
import type { Scopes } from './scopes.ts';

// To change something built in, code has to get hold of it. So a unit is harmless if every built-in that it names is
// only called, tested or taken apart on the spot: never written to, stored or passed on.

/** Globals and properties that are primitives, or belong to one run. */
const HARMLESS = new Set(
  `undefined NaN Infinity arguments exports module __filename __dirname workerData parentPort isMainThread threadId
  argv env exitCode pid platform arch version execPath name length sep iterator asyncIterator toStringTag toPrimitive
  dispose asyncDispose hasInstance species main`.split(/\s+/),
);
const CONSTANT = /^[A-Z][A-Z\d]*_[A-Z\d_]+$|^(PI|E|EOL|EPSILON|LN2|LN10|SQRT2)$/;
/** Ways from any object to a built-in one. */
const BACK_DOORS = new Set(['constructor', '__proto__']);
const FINDERS = new Set(['getPrototypeOf', 'getBuiltinModule']);
/** Methods of built-ins that change a setting. */
const SETTERS = /^(set(?!Timeout$|Interval$|Immediate$|PrototypeOf$)[A-Z]|__define)/;
/** Methods that only call the function that they are given. */
const CALLERS = new Set(['map', 'filter', 'forEach', 'then', 'catch', 'some', 'every', 'from', 'throws', 'rejects']);

export interface Patching {
  readonly patches: boolean;
  readonly vetted: string[];
}

class PatchFinder {
  patches = false;
  readonly vetted = new Set<string>();
  /** Variables that hold something built in. */
  readonly #aliases = new Set<string>();
  readonly #parents = new Map<Node, Node>();

  constructor(
    private readonly scopes: Scopes,
    program: NodeOf<'Program'>,
    strict: boolean,
  ) {
    this.#walk(program, strict, false);
    // Aliases are known by name, which can only err towards `patches`. One alias may lead to another.
    if (this.patches || this.#aliases.size === 0) return;
    const uses = new Map<string, Node[]>();
    for (const [node, binding] of scopes.references) {
      if (binding && !uses.get(binding.name)?.push(node)) uses.set(binding.name, [node]);
    }
    for (const name of this.#aliases) for (const node of uses.get(name) ?? []) this.#follow(node, true);
  }

  #walk(node: Node, strict: boolean, thisMayBeGlobal: boolean): void {
    if (this.patches) return;
    if (this.#isSource(node, thisMayBeGlobal)) this.#follow(node);
    const body = isFunction(node) ? node.body : node;
    const statements = body?.type === 'BlockStatement' || body?.type === 'Program' ? body.body : [];
    const inStrict =
      strict || node.type === 'ClassBody' || statements.some((s) => 'directive' in s && s.directive === 'use strict');
    const bindsThis = isFunction(node) && node.type !== 'ArrowFunctionExpression';
    const isPlain = bindsThis && !inStrict && this.#parents.get(node)?.type !== 'Property';
    for (const child of children(node)) {
      this.#parents.set(child, node);
      this.#walk(child, inStrict, bindsThis ? isPlain : thisMayBeGlobal);
    }
  }

  #isSource(node: Node, thisMayBeGlobal: boolean): boolean {
    switch (node.type) {
      case 'Identifier':
        if (this.scopes.references.get(node) !== null) return false;
        this.patches ||= node.name === 'eval';
        return !HARMLESS.has(node.name);
      case 'ThisExpression':
        return thisMayBeGlobal;
      case 'MemberExpression':
        return BACK_DOORS.has(propertyName(node) ?? '');
      case 'CallExpression': {
        const { callee } = node;
        const name = callee.type === 'MemberExpression' ? propertyName(callee) : keyName(callee, false);
        const [specifier] = node.arguments;
        return name === 'require' ? specifier?.type !== 'Literal' || this.#vets(specifier) : FINDERS.has(name ?? '');
      }
      case 'Property':
        this.patches ||=
          this.#parents.get(node)?.type === 'ObjectPattern' && BACK_DOORS.has(keyName(node.key, node.computed) ?? '');
        return false;
      case 'ImportDeclaration':
        if (!this.#vets(node.source)) return false;
        for (const specifier of node.specifiers) {
          const name = specifier.type === 'ImportSpecifier' ? keyName(specifier.imported, false) : undefined;
          this.patches ||= SETTERS.test(name ?? '');
          if (!isHarmless(name)) this.#aliases.add(specifier.local.name);
        }
        return false;
      case 'ExportAllDeclaration':
      case 'ExportNamedDeclaration':
        this.patches ||= this.#vets(node.source);
        return false;
      default:
        return false;
    }
  }

  #vets(specifier: Node | null | undefined): boolean {
    const name = specifier?.type === 'Literal' ? String(specifier.value) : '';
    if (isBuiltin(name)) this.vetted.add(name);
    return isBuiltin(name);
  }

  /** Looks at what becomes of `node`, whose value may be built in. */
  #follow(node: Node, alias = false): void {
    const parent = this.#parents.get(node);
    if (this.patches || !parent) return;
    if (this.scopes.targets.has(node)) this.patches = !alias;
    else if (parent.type === 'MemberExpression') {
      if (parent.object === node) this.#member(parent);
    } else if (parent.type === 'VariableDeclarator') this.#alias(parent);
    else this.patches = !isConsumed(node, parent);
  }

  #member(member: NodeOf<'MemberExpression'>): void {
    const name = propertyName(member);
    const parent = this.#parents.get(member);
    const removed = parent?.type === 'UnaryExpression' && parent.operator === 'delete';
    const written = this.scopes.targets.has(member) && name !== 'exitCode';
    const onPrototype = member.object.type === 'MemberExpression' && propertyName(member.object) === 'prototype';
    const calledThere = onPrototype && parent?.type === 'CallExpression' && parent.callee === member;
    if (removed || written || calledThere || SETTERS.test(name ?? '')) this.patches = true;
    else if (!isHarmless(name)) this.#follow(member);
  }

  #alias(declarator: NodeOf<'VariableDeclarator'>): void {
    const { id } = declarator;
    this.patches ||= this.#parents.get(this.#parents.get(declarator) as Node)?.type === 'ExportNamedDeclaration';
    for (const part of id.type === 'ObjectPattern' ? id.properties : [id]) {
      const key = part.type === 'Property' ? keyName(part.key, part.computed) : undefined;
      this.patches ||= SETTERS.test(key ?? '');
      if (!isHarmless(key)) for (const { name } of boundBy(part)) this.#aliases.add(name);
    }
  }
}

function isHarmless(name: string | undefined): boolean {
  return name !== undefined && (HARMLESS.has(name) || CONSTANT.test(name));
}

/** Whether `parent` uses the value of `node` up, without letting the program hold it. */
function isConsumed(node: Node, parent: Node): boolean {
  switch (parent.type) {
    case 'CallExpression':
    case 'NewExpression': {
      const { callee } = parent;
      return callee === node || (callee.type === 'MemberExpression' && CALLERS.has(propertyName(callee) ?? ''));
    }
    case 'UnaryExpression':
      return parent.operator !== 'delete';
    case 'ConditionalExpression':
      return parent.test === node;
    case 'BinaryExpression':
    case 'TemplateLiteral':
    case 'TaggedTemplateExpression':
    case 'ClassDeclaration':
    case 'ClassExpression':
    case 'IfStatement':
    case 'ExpressionStatement':
      return true;
    default:
      return false;
  }
}

/** Whether a file could change a global, a built-in prototype or one of Node's modules. */
export function findPatches(program: NodeOf<'Program'>, scopes: Scopes, strict: boolean): Patching {
  const { patches, vetted } = new PatchFinder(scopes, program, strict);
  return { patches, vetted: [...vetted] };
}
