import type { FunctionNode, Member, Node, NodeOf } from './ast.ts';

/** The additions of the detailed instrumentation, at the points where they are woven into the ordinary one. */
export interface Tracer {
  /** Code to run before a statement, or before the expression that is an arrow function's body. */
  line(node: Node): string;
  /** Code to run at the start of each turn of a loop. */
  turn(loop: Node): string;
  /** Code to run at the start of a `catch` or `finally` block. */
  resumed(): string;
  /** The body of a function or file, which `build` makes. */
  activation(node: FunctionNode | NodeOf<'Program'>, build: () => string): string;
  /** Reads a member of `object`, which is the code of its object. */
  read(node: Member, object: string): string;
  /** The callee, receiver and argument list of a call, on their way to `Reflect.apply`. */
  operands(node: NodeOf<'CallExpression'>, operands: string): string;
}
