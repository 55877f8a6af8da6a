import { HOOKS, PREFIX, RUNTIME } from '../../protocol/module.ts';
import { shorten } from '../../protocol/wording.ts';
import { contains, type FunctionNode, isFunction, type Node, type NodeOf } from '../ast.ts';
import { lastName, type Outline } from './outline.ts';

// A main call is an async call that a file's top level makes and lets go of, such as `main().catch(fail)`. Nothing
// waits for it, so Node exits quietly if it never finishes. guest/core/main-calls.ts follows them.

type Call = NodeOf<'CallExpression'>;

const RECORD = `${PREFIX}main`;
const MAIN_NAMES = /^(main|run|start)$/;
/** A call that waits for one of these is only standing by. */
const RARE_EVENTS = /['"`](error|abort|cancel\w*|SIG[A-Z]+)['"`]/;

const isLoop = ({ type }: Node): boolean => /^(For|While|DoWhile)/.test(type);
const isFollowed = (node: Node | undefined): boolean => !!node && isFunction(node) && node.async && !node.generator;

function isEndless(node: Node): boolean {
  if (node.type === 'ForOfStatement') return node.await;
  return (
    (node.type === 'ForStatement' || node.type === 'WhileStatement') && (node.test?.type ?? 'Literal') === 'Literal'
  );
}

/** The calls of a chain such as `a().then(b).catch(c)`, the first one first. */
function chainOf(call: Call): Call[] {
  const { callee } = call;
  const goesOn = callee.type === 'MemberExpression' && /^(then|catch|finally)$/.test(lastName(callee));
  return goesOn && callee.object.type === 'CallExpression' ? [...chainOf(callee.object), call] : [call];
}

export class MainCalls {
  /** The names that functions use. A function that is called from others too is a handler, and may be superseded. */
  #usedInFunctions: Set<string> | undefined;

  constructor(private readonly outline: Outline) {}

  /** The code of a call. `siteOf` gives a call's site. */
  call(node: Call, code: string, siteOf: (call: Call) => number): string {
    const { outline } = this;
    const [first, ...rest] = chainOf(node);
    const { callee } = first;
    const name = lastName(callee);
    const own = outline.resolve(callee);
    const isPlain = this.#isLetGo(node) && !outline.around(node, isFunction);
    if (!isPlain && !(name === 'main' && own.some(isFollowed) && this.#startsProgram(node))) return code;
    const gathers = /^Promise\.all(Settled)?$/.test(outline.text(callee));
    const leadsToMain = rest.some((link) => link.arguments.some((handler) => MAIN_NAMES.test(lastName(handler))));
    const isMain = gathers || leadsToMain || (own.length > 0 && MAIN_NAMES.test(name));
    // Whether a function of another file is async shows when it runs, which is not worth finding out in a loop.
    const root = callee.type === 'MemberExpression' ? callee.object : callee;
    const mayBeAsync =
      own.length === 0 && outline.scopes.references.get(root) !== null && !outline.around(node, isLoop);
    if (!isMain && !mayBeAsync && !own.some(isFollowed)) return code;
    const text = isFunction(callee) ? 'the async function' : shorten(outline.text(first).replace(/\s+/g, ' '), 40);
    const isHandler = !isMain && this.#isUsedInFunctions(name);
    const begin = `${RUNTIME}.mains.begin(${siteOf(first)},${JSON.stringify(text)},${isMain},${isHandler})`;
    return `${RUNTIME}.mains.made(${begin},${code})`;
  }

  /** Code for the start of a function, which finds out whether this is a main call. */
  prologue(node: FunctionNode): string {
    if (!isFollowed(node)) return '';
    const loops = contains(node.body as Node, isEndless);
    return `var ${RECORD}=${HOOKS}.mainSite===${HOOKS}.site&&${RUNTIME}.mains.enter(${loops});`;
  }

  /** Code that notes what an `await` is about to wait for, if it may be a main call's. */
  awaiting(node: Node, site: number): ((value: string) => string) | undefined {
    if (!isFollowed(this.outline.around(node, isFunction))) return undefined;
    const standsBy = RARE_EVENTS.test(this.outline.text(node)) && !/\bre(ject|j)\b/.test(this.outline.text(node));
    return (value) => `${RECORD}&&${RUNTIME}.mains.awaits(${RECORD},${value},${site},${standsBy})`;
  }

  #isLetGo(node: Node): boolean {
    const parent = this.outline.parentOf(node);
    if (parent?.type === 'LogicalExpression') return parent.right === node && this.#isLetGo(parent);
    if (parent?.type === 'ConditionalExpression') return parent.test !== node && this.#isLetGo(parent);
    return parent?.type === 'ExpressionStatement' || (parent?.type === 'UnaryExpression' && parent.operator === 'void');
  }

  /** A call of `main` itself may also be kept in a variable, or be inside a function that is called on the spot. */
  #startsProgram(node: Node): boolean {
    const { outline } = this;
    const isKept = /^(VariableDeclarator|AssignmentExpression)$/.test(outline.parentOf(node)?.type ?? '');
    const runsLater = (outer: Node): boolean => {
      const call = outline.parentOf(outer);
      return isFunction(outer) && !(call?.type === 'CallExpression' && call.callee === outer);
    };
    return (isKept || this.#isLetGo(node)) && !outline.around(node, runsLater);
  }

  #isUsedInFunctions(name: string): boolean {
    const { outline } = this;
    this.#usedInFunctions ??= new Set(
      [...outline.nodes()].flatMap((node) => {
        const isUse = node.type === 'MemberExpression' || outline.scopes.references.has(node);
        const parent = outline.parentOf(node);
        const isCallee = parent?.type === 'CallExpression' && parent.callee === node;
        return isUse && (!isCallee || outline.around(node, isFunction)) ? [lastName(node)] : [];
      }),
    );
    return name !== '' && this.#usedInFunctions.has(name);
  }
}
