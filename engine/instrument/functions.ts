import { type FunctionNode, type Node, type NodeOf, nextToken } from './ast.ts';
import { declareTemps, type Emitter, TICK } from './emitter.ts';
import { Bindings } from './patterns.ts';
import { directivesOf, statementList } from './statements.ts';

/** The offset just past an arrow function's `=>`. */
function arrowEnd(emitter: Emitter, node: FunctionNode): number {
  let offset = node.params.at(-1)?.end ?? node.start;
  for (;;) {
    offset = nextToken(emitter.source, offset);
    if (emitter.source.startsWith('=>', offset)) return offset + 2;
    offset++;
  }
}

/** `start` is where the function's source text begins, which for a method is before its name. */
export function rewriteFunction(emitter: Emitter, node: FunctionNode, start = node.start, name?: string): string {
  const body = node.body as Node;
  const isBlock = body.type === 'BlockStatement';
  const headEnd = isBlock ? body.start : arrowEnd(emitter, node);
  const bindings = new Bindings(emitter, node.params, node.generator);
  const parameter = (child: Node): string => bindings.sourceless(child) ?? emitter.slice(child.start, child.end);
  const headStart = name === undefined ? node.start : parametersStart(emitter, node);
  const named = name === undefined ? '' : `${emitter.slice(node.start, headStart)} ${name}`;
  const head = emitter.withoutFrame(() => emitter.splice(headStart, headEnd, node.params, parameter));

  const statements = isBlock ? body.body : [];
  const { code, temps } = emitter.body(node, () =>
    isBlock ? statementList(emitter, statements) : returned(emitter, body),
  );
  const deferred = bindings.deferred.length > 0 ? `var ${bindings.deferred};` : '';
  const prologue = `${directivesOf(emitter, statements)}${emitter.at(start)}${declareTemps(temps)}${TICK}${deferred}`;
  const { own } = emitter;
  const work = own ? own.mainCalls.prologue(node) + own.fakes.body(node, code) : code;
  return `${named}${head ?? emitter.slice(headStart, headEnd)}{${prologue}${work}${emitter.signature(start, node.end)}}`;
}

function returned(emitter: Emitter, body: Node): string {
  const { tracer } = emitter;
  const value = `(${emitter.code(body)})`;
  return tracer ? `${tracer.line(body)}return ${tracer.result(value)}` : `return${value}`;
}

function parametersStart(emitter: Emitter, node: FunctionNode): number {
  let offset = node.start;
  while (emitter.source[offset] !== '(') offset = nextToken(emitter.source, offset + 1);
  return offset;
}

export function rewriteMethod(emitter: Emitter, node: NodeOf<'MethodDefinition' | 'Property'>): string | undefined {
  const isStatic = node.type === 'MethodDefinition' && node.static;
  const start = isStatic ? nextToken(emitter.source, node.start + 'static'.length) : node.start;
  return emitter.copy(node, (child) =>
    child === node.value ? rewriteFunction(emitter, child as FunctionNode, start) : undefined,
  );
}

export function rewriteClass(emitter: Emitter, node: NodeOf<'ClassDeclaration' | 'ClassExpression'>): string {
  return emitter.copied(node, (child) => {
    if (child !== node.body) return undefined;
    const members = emitter.splice(child.start, child.end - 1, node.body.body);
    return `${members ?? emitter.slice(child.start, child.end - 1)}${emitter.signature(node.start, node.end)}}`;
  });
}

export function rewriteField(emitter: Emitter, node: NodeOf<'PropertyDefinition'>): string {
  const code = emitter.copied(node, (child) =>
    child === node.value ? emitter.withoutFrame(() => emitter.code(child)) : undefined,
  );
  return `${code};`;
}

export function rewriteStaticBlock(emitter: Emitter, node: NodeOf<'StaticBlock'>): string {
  const { code, temps } = emitter.inFrame(() => statementList(emitter, node.body));
  return `static{${declareTemps(temps)}${code}}`;
}
