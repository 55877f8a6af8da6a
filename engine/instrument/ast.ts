import { type Node, visitorKeys } from 'oxc-parser';

export type { Node };

/** The nodes whose `type` may be one of `Type`. */
export type NodeOf<Type extends Node['type'], Each = Node> = Each extends { type: infer Own }
  ? [Own & Type] extends [never]
    ? never
    : Each
  : never;

export type FunctionNode = NodeOf<'FunctionDeclaration' | 'FunctionExpression' | 'ArrowFunctionExpression'>;
export type Member = NodeOf<'MemberExpression'>;
export type Identifier = NodeOf<'Identifier'>;

/** A node's children in source order. */
export function children(node: Node): Node[] {
  if (node.type === 'TemplateLiteral') return node.expressions;
  const found: Node[] = [];
  for (const key of visitorKeys[node.type]) {
    const value = (node as unknown as Record<string, Node | (Node | null)[] | null | undefined>)[key];
    if (!value) continue;
    if (!Array.isArray(value)) found.push(value);
    else for (const item of value) if (item) found.push(item);
  }
  return found;
}

export function isFunction(node: Node): node is FunctionNode {
  return (
    node.type === 'FunctionDeclaration' || node.type === 'FunctionExpression' || node.type === 'ArrowFunctionExpression'
  );
}

/** Whether assigning `node` to a variable would name it. */
export function isAnonymous(node: Node): boolean {
  const definesName = isFunction(node) || node.type === 'ClassExpression' || node.type === 'ClassDeclaration';
  return definesName && !node.id;
}

/** Whether `node`, or anything in it outside nested functions, passes `test`. */
export function contains(node: Node, test: (node: Node) => boolean): boolean {
  return test(node) || (!isFunction(node) && children(node).some((child) => contains(child, test)));
}

/** The identifiers that a pattern binds or assigns. */
export function boundBy(pattern: Node | null): Identifier[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern];
    case 'ObjectPattern':
      return pattern.properties.flatMap(boundBy);
    case 'ArrayPattern':
      return pattern.elements.flatMap(boundBy);
    case 'Property':
      return boundBy(pattern.value);
    case 'AssignmentPattern':
      return boundBy(pattern.left);
    case 'RestElement':
      return boundBy(pattern.argument);
    case 'VariableDeclaration':
      return pattern.declarations.flatMap((declarator) => boundBy(declarator.id));
    case 'FunctionDeclaration':
    case 'ClassDeclaration':
      return boundBy(pattern.id);
    default:
      return [];
  }
}

/** The name in `a.name` or `a['name']`. */
export function propertyName(member: Member): string | undefined {
  return keyName(member.property, member.computed);
}

export function keyName(key: Node, computed: boolean): string | undefined {
  if (key.type === 'Literal') return String(key.value);
  return key.type === 'Identifier' && !computed ? key.name : undefined;
}

/** Whether a property key could name an element of a typed array. */
export function mayBeIndex(key: Node, computed: boolean): boolean {
  if (key.type === 'PrivateIdentifier') return false;
  if (key.type === 'MemberExpression' && key.object.type === 'Identifier' && key.object.name === 'Symbol') return false;
  const name = keyName(key, computed);
  return name === undefined || /^\d+$/.test(name);
}

/** The offset of the first token at or after `offset`, past any closing parentheses and commas. */
export function nextToken(source: string, offset: number): number {
  const gap = /(?:[\s),]|\/\/.*|\/\*[\s\S]*?\*\/)*/y;
  gap.lastIndex = offset;
  gap.test(source);
  return gap.lastIndex;
}
