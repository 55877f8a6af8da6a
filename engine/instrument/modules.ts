import { type ImportEntry, MODULE, type ModuleRequest, type ModuleShape, PREFIX, RUNTIME } from '../protocol/module.ts';
import { boundBy, contains, isAnonymous, keyName, type Node, type NodeOf } from './ast.ts';
import { declareTemps, type Emitter } from './emitter.ts';
import { rewriteFunction } from './functions.ts';
import type { Binding } from './scopes.ts';
import { statementList } from './statements.ts';

// A module becomes a generator. Its first step hoists its functions and hands over a reader of its exports and a
// writer of its imports, which are its parameters; its second step is the body.

type ModuleItem = NodeOf<
  'ImportDeclaration' | 'ExportAllDeclaration' | 'ExportNamedDeclaration' | 'ExportDefaultDeclaration'
>;

const DEFAULT = `${PREFIX}default`;

/** The name that `export default` declares. An expression declares none, even if it is a name. */
function declaredName(declaration: Node): string | undefined {
  const declares = declaration.type === 'FunctionDeclaration' || declaration.type === 'ClassDeclaration';
  return declares ? declaration.id?.name : undefined;
}
const COMMONJS_NAMES = ['require', 'module', '__filename', '__dirname'];

const nameOf = (node: Node): string => keyName(node, false) as string;

export function rewriteModuleItem(emitter: Emitter, node: ModuleItem): string {
  if (node.type === 'ImportDeclaration' || node.type === 'ExportAllDeclaration' || !node.declaration) return '';
  const { declaration } = node;
  if (node.type === 'ExportNamedDeclaration' || declaredName(declaration)) return emitter.code(declaration);
  if (declaration.type === 'FunctionDeclaration') {
    return rewriteFunction(emitter, declaration, declaration.start, DEFAULT);
  }
  const value = `(${emitter.code(declaration)})`;
  return `const ${DEFAULT}=${isAnonymous(declaration) ? `{default:${value}}.default` : value}`;
}

function isAwait(node: Node): boolean {
  if (node.type === 'VariableDeclaration') return node.kind === 'await using';
  return node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await);
}

/** Gathers what a module imports and exports. */
class Interface {
  readonly requests: ModuleRequest[] = [];
  /** By local name, in the order of the shape's `imports`. */
  readonly imports = new Map<string, ImportEntry>();
  readonly exports: { exported: string; local: string }[] = [];
  readonly forwards: (ImportEntry & { exported: string })[] = [];
  readonly stars: number[] = [];
  hoistsDefault = false;

  add(node: Node): void {
    if (node.type === 'ImportDeclaration') {
      const request = this.#request(node.source, node.attributes);
      for (const specifier of node.specifiers) {
        const whole = specifier.type === 'ImportDefaultSpecifier' ? 'default' : null;
        const name = specifier.type === 'ImportSpecifier' ? nameOf(specifier.imported) : whole;
        this.imports.set(specifier.local.name, { request, name, offset: specifier.start });
      }
    } else if (node.type === 'ExportAllDeclaration') {
      const request = this.#request(node.source, node.attributes);
      if (!node.exported) this.stars.push(request);
      else this.forwards.push({ request, name: null, offset: node.start, exported: nameOf(node.exported) });
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const { name } of boundBy(node.declaration)) this.exports.push({ exported: name, local: name });
      const request = node.source && this.#request(node.source, node.attributes);
      for (const { local, exported, start } of node.specifiers) {
        if (request === null) this.exports.push({ exported: nameOf(exported), local: nameOf(local) });
        else this.forwards.push({ request, name: nameOf(local), offset: start, exported: nameOf(exported) });
      }
    } else if (node.type === 'ExportDefaultDeclaration') {
      const { declaration } = node;
      const declared = declaredName(declaration);
      this.exports.push({ exported: 'default', local: declared ?? DEFAULT });
      this.hoistsDefault = declaration.type === 'FunctionDeclaration' && !declared;
    }
  }

  #request(source: { value: string; start: number }, attributes: readonly NodeOf<'ImportAttribute'>[]): number {
    const type = attributes.find(({ key }) => nameOf(key) === 'type')?.value.value;
    return this.requests.push({ specifier: source.value, type, offset: source.start }) - 1;
  }
}

export function emitModule(emitter: Emitter, program: NodeOf<'Program'>): { code: string; shape: ModuleShape } {
  const found = new Interface();
  for (const node of program.body) found.add(node);
  const { bindings } = emitter.scopes.top;
  const names = [...found.imports.keys()];
  for (const index of emitter.unit.live ?? []) emitter.live.set(bindings.get(names[index]) as Binding, index);

  const own = found.exports.filter(({ local }) => !found.imports.has(local));
  const passedOn = found.exports.flatMap(({ exported, local }) => {
    const entry = found.imports.get(local);
    return entry ? [{ ...entry, exported }] : [];
  });
  const isMutable = (binding: Binding | undefined): boolean =>
    binding !== undefined && binding.kind !== 'const' && (binding.assigned || emitter.scopes.hasDirectEval);
  const shape: ModuleShape = {
    requests: found.requests,
    imports: [...found.imports.values()],
    locals: own.map(({ exported, local }) => ({ exported, mutable: isMutable(bindings.get(local)) })),
    forwards: [...found.forwards, ...passedOn],
    stars: found.stars,
    awaits: contains(program, isAwait),
  };

  const index = `${PREFIX}index`;
  const cases = own
    .map(({ local }, position) => `case ${position}:${emitter.unitTracer?.exporting(local) ?? ''}return ${local};`)
    .join('');
  const reader = `${index}=>{${emitter.at(0)}switch(${index}){${cases}}}`;
  const writer = `()=>{${names.map((name, position) => `${name}=${MODULE}.copy(${position});`).join('')}}`;
  const naming = found.hoistsDefault ? `${RUNTIME}.nameDefault(${DEFAULT});` : '';
  const { code, temps } = emitter.body(program, () => statementList(emitter, program.body));
  const head = `${shape.awaits ? 'async ' : ''}function*(${[MODULE, ...names]})`;
  const hoisting = `"use strict";${declareTemps(temps)}${naming}${commonJsNames(emitter)}${MODULE}.hoisted(${reader},${writer});yield;`;
  return { code: `(${head}{${hoisting}\n${code}})`, shape };
}

/** TypeScript outside a `"type": "module"` package may be written for a compiler that makes CommonJS of it. */
function commonJsNames({ unit, scopes }: Emitter): string {
  if (unit.format !== 'ambiguous' || !/\.c?ts$/.test(unit.file)) return '';
  const references = [...scopes.references.keys()];
  const used = COMMONJS_NAMES.filter((name) => references.some((node) => scopes.isFree(node, name)));
  return used.length > 0 ? `const{${used}}=${MODULE}.commonjs;` : '';
}
