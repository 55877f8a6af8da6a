import { children, type FunctionNode, isFunction, type Node, type NodeOf } from '../ast.ts';
import { BUILT_IN_METHODS, lastName, type Outline } from './outline.ts';

type Call = NodeOf<'CallExpression'>;

/** What a function does that waits for nothing but a timer, an immediate or a settled promise. */
export interface Waits {
  /** How its caller learns that it is done. A `plain` function is done when it returns. */
  style: 'promise' | 'callback' | 'plain';
  /** Whether it waits for a timer or an immediate, and whether the length of that is drawn at random. */
  isTimed: boolean;
  isRandom: boolean;
  /** Whether it uses anything outside itself before it first waits, changes it then, and uses it afterwards. */
  usesBefore: boolean;
  writesBefore: boolean;
  usesAfter: boolean;
  /** It hands work to a function of which nothing is known. */
  delegates: boolean;
  asserts: boolean;
  readonly awaits: Node[];
}

const TIMERS = /^(setTimeout|setImmediate)$/;
const DEFERRERS = /^(setTimeout|setImmediate|nextTick|queueMicrotask)$/;
/** What only code that arranges other work calls. */
const ARRANGERS = /^(then|catch|finally|all|allSettled|any|race|withResolvers|setInterval|clearTimeout|exit|abort)$/;
const PURE_GLOBALS =
  /^(Array|BigInt|Boolean|Buffer|Date|JSON|Math|Number|Object|String|console|parse\w+|structuredClone)$/;
const MUTATORS = /^(add|assign|clear|delete|pop|push|set|shift|splice|unshift)$/;
const SLEEP_WORDS =
  /(^| )(sleep|delay|delayed|wait|pause|tick|nap|lag|latency|later|defer|timeout|immediate|yield)( |$)/;

/** `sleepMs` as `sleep ms`. */
export const wordsOf = (name: string): string => name.replace(/([a-z])([A-Z])|[_$]/g, '$1 $2').toLowerCase();

const within = (node: Node, outer: Node): boolean => node.start >= outer.start && node.end <= outer.end;

function rootOf(node: Node): Node {
  if (node.type === 'MemberExpression') return rootOf(node.object);
  return node.type === 'CallExpression' ? rootOf(node.callee) : node;
}

/** Works out which functions of a file wait for nothing real. */
export class WaitFinder {
  readonly #known = new Map<FunctionNode, Waits | undefined>();

  constructor(readonly outline: Outline) {}

  /** Undefined if the function may wait for anything else, or arranges other work. */
  of(node: FunctionNode): Waits | undefined {
    if (!this.#known.has(node)) {
      // A function that calls itself is polling.
      this.#known.set(node, undefined);
      if (!node.generator) this.#known.set(node, new Reading(this, node).result());
    }
    return this.#known.get(node);
  }

  /** Whether all that a function is for is to let time pass. */
  isSleeper(node: FunctionNode): boolean {
    const waits = this.of(node);
    if (waits === undefined || waits.style === 'plain' || waits.writesBefore) return false;
    const { name = '', isMember = false } = this.outline.functions.get(node) ?? {};
    return SLEEP_WORDS.test(wordsOf(name)) || (!isMember && waits.isTimed && !waits.usesBefore && !waits.usesAfter);
  }

  /** A helper from elsewhere is known by its name, or by where it is imported from. */
  sleeps({ callee }: Call): boolean {
    const { outline } = this;
    const own = outline.resolve(callee);
    if (own.length > 0) return own.every((node) => this.isSleeper(node));
    const binding = outline.scopes.references.get(rootOf(callee));
    if (!binding || binding.kind === 'parameter') return false;
    if (binding.value && /timers\/promises|promisify\(set/.test(outline.text(binding.value))) return true;
    const name = lastName(callee);
    if (callee.type === 'MemberExpression' && lastName(callee.object) === 'scheduler')
      return /^(wait|yield)$/.test(name) && /timers\/promises/.test(outline.source);
    if (callee.type === 'MemberExpression') return /^(sleep|delay|setTimeout|setImmediate)$/.test(name);
    return /^(sleep|delay|wait|pause|tick|nap|lag|set timeout|set immediate)( ms)?$/.test(wordsOf(name));
  }
}

/** One pass over one function. */
class Reading {
  readonly #outline: Outline;
  readonly #waits: Waits;
  /** The calls that leave something for later. */
  readonly #deferrals: Call[] = [];
  readonly #returned: (Node | null)[] = [];
  #firstWaitEnd = Number.POSITIVE_INFINITY;
  #callsBack = false;
  #fits = true;

  constructor(
    private readonly finder: WaitFinder,
    private readonly node: FunctionNode,
  ) {
    this.#outline = finder.outline;
    const uses = { usesBefore: false, writesBefore: false, usesAfter: false, delegates: false, asserts: false };
    this.#waits = { style: 'plain', isTimed: false, isRandom: false, ...uses, awaits: [] };
  }

  result(): Waits | undefined {
    const { node } = this;
    const body = node.body as Node;
    if (body.type !== 'BlockStatement') this.#returned.push(body);
    this.#visit(body, false);
    if (!this.#fits) return undefined;
    const promises = this.#returned.filter((value) => value !== null && this.#isPause(value));
    const callback = node.params.at(-1);
    if (node.async) this.#waits.style = 'promise';
    else if (this.#callsBack && callback?.type === 'Identifier' && this.#isOnlyDeferred(callback.name)) {
      this.#waits.style =
        promises.length > 0 && promises.some((value) => value?.type !== 'CallExpression') ? 'promise' : 'callback';
    } else if (promises.length > 0 && promises.length === this.#returned.length) this.#waits.style = 'promise';
    else if (promises.length > 0 || this.#deferrals.length > 0) return undefined;
    return this.#waits;
  }

  #defers({ callee }: Call): boolean {
    const root = this.#outline.scopes.references.get(rootOf(callee));
    return DEFERRERS.test(lastName(callee)) && (root === null || lastName(callee) === 'nextTick');
  }

  /** Whether a value is, or is a promise that needs nothing but time. */
  #isPause(node: Node): boolean {
    if (node.type === 'NewExpression') return lastName(node.callee) === 'Promise';
    if (node.type !== 'CallExpression') return false;
    const { callee } = node;
    if (callee.type === 'MemberExpression') {
      if (lastName(callee) === 'then') return this.#isPause(callee.object);
      if (lastName(callee.object) === 'Promise') return /^(resolve|reject)$/.test(lastName(callee));
    }
    return this.finder.sleeps(node);
  }

  /** Whether a parameter is used only by what has been left for later, and so is kept in no queue. */
  #isOnlyDeferred(name: string): boolean {
    const isKept = (node: Node): boolean => {
      if (this.#deferrals.includes(node as Call)) return false;
      const binding = this.#outline.scopes.references.get(node);
      return (binding?.kind === 'parameter' && binding.name === name) || children(node).some(isKept);
    };
    return !isKept(this.node.body as Node);
  }

  /** `isLater` says that the node is in a callback that runs after a wait. */
  #visit(node: Node, isLater: boolean): void {
    if (!this.#fits) return;
    const isAfter = isLater || node.start >= this.#firstWaitEnd;
    if (isFunction(node)) {
      this.#visitCallback(node, isLater);
      return;
    }
    switch (node.type) {
      case 'AwaitExpression':
        this.#noteAwait(node);
        break;
      case 'ForOfStatement':
        this.#fits &&= !node.await;
        break;
      case 'VariableDeclaration':
        // In the callback that a fake's body is moved to, this would hide the parameter.
        this.#fits &&= node.kind !== 'var' || !node.declarations.some(({ id }) => this.#isParameter(id));
        break;
      case 'ReturnStatement':
        if (this.#outline.around(node, isFunction) === this.node) this.#returned.push(node.argument);
        break;
      case 'NewExpression':
        if (lastName(node.callee) === 'Promise') this.#fits &&= this.#settlesItself(node.arguments[0]);
        break;
      case 'CallExpression':
        this.#noteCall(node, isAfter);
        break;
      case 'AssignmentExpression':
      case 'UpdateExpression': {
        const target = node.type === 'UpdateExpression' ? node.argument : node.left;
        if (target.type === 'MemberExpression' || this.#isOuter(target)) this.#noteUse(isAfter, true);
        break;
      }
      case 'ThisExpression':
      case 'Identifier':
        if (this.#isOuter(node) && !this.#isPartOfWait(node)) this.#noteUse(isAfter, false);
        this.#callsBack ||= this.#isLastParameter(node) && this.#isCalledLater(node, isLater);
        break;
      default:
    }
    for (const child of children(node)) this.#visit(child, isLater);
  }

  #isParameter(id: Node): boolean {
    return this.node.params.some((parameter) => lastName(parameter) === lastName(id));
  }

  #isLastParameter(node: Node): boolean {
    const last = this.node.params.at(-1);
    return last !== undefined && this.#outline.scopes.references.get(node)?.name === lastName(last);
  }

  #isCalledLater(node: Node, isLater: boolean): boolean {
    const parent = this.#outline.parentOf(node);
    if (parent?.type !== 'CallExpression') return false;
    if (parent.callee === node) return isLater;
    const takesCallback = this.#outline.resolve(parent.callee).some((own) => this.finder.of(own)?.style === 'callback');
    return (
      this.#deferrals.includes(parent) && (takesCallback || (this.#defers(parent) && parent.arguments[0] === node))
    );
  }

  #isOuter(node: Node): boolean {
    if (node.type === 'ThisExpression') return true;
    const binding = this.#outline.scopes.references.get(node);
    return !!binding && !within(binding.scope.node, this.node);
  }

  /** Whether a name only says how to wait, or for how long. */
  #isPartOfWait(node: Node): boolean {
    const call = this.#outline.around(node, (outer) => outer.type === 'CallExpression' || isFunction(outer));
    if (call?.type !== 'CallExpression' || !this.#deferrals.includes(call)) return false;
    const delay = call.arguments[this.#defers(call) ? 1 : 0];
    const isDelay = delay !== undefined && within(node, delay) && !/\[|\(/.test(this.#outline.text(delay));
    return (
      within(node, call.callee) ||
      (isDelay && (this.#defers(call) ? lastName(call.callee) === 'setTimeout' : call.arguments.length === 1))
    );
  }

  #noteUse(isAfter: boolean, writes: boolean): void {
    this.#waits[isAfter ? 'usesAfter' : 'usesBefore'] = true;
    this.#waits.writesBefore ||= writes && !isAfter;
  }

  #noteAwait(node: NodeOf<'AwaitExpression'>): void {
    const { argument } = node;
    const isValue = argument.type === 'Literal' || lastName(argument) === 'undefined';
    const loop = this.#outline.around(node, (outer) => isFunction(outer) || /^(For|While|DoWhile)/.test(outer.type));
    const isNested = /\bawait\b/.test(this.#outline.text(argument));
    this.#fits &&= (isValue || this.#isPause(argument)) && loop === this.node && !isNested;
    this.#waits.awaits.push(node);
    this.#firstWaitEnd = Math.min(this.#firstWaitEnd, node.end);
  }

  /** Whether an executor's `resolve` is called, at once or by a timer, and neither it nor `reject` goes anywhere else. */
  #settlesItself(executor: Node | undefined): boolean {
    if (executor === undefined || !isFunction(executor)) return lastName(executor ?? this.node) === 'setImmediate';
    const uses: Node[] = [];
    const gather = (node: Node): void => {
      const binding = this.#outline.scopes.references.get(node);
      if (binding?.kind === 'parameter' && binding.scope.node === executor) uses.push(node);
      children(node).forEach(gather);
    };
    gather(executor);
    const stays = (use: Node): boolean => {
      const call = this.#outline.parentOf(use);
      return call?.type === 'CallExpression' && (call.callee === use || this.#defers(call));
    };
    return uses.every(stays) && uses.some((use) => lastName(use) === lastName(executor.params[0]));
  }

  #visitCallback(node: FunctionNode, isLater: boolean): void {
    const call = this.#outline.parentOf(node) as Node;
    const name = call.type === 'CallExpression' || call.type === 'NewExpression' ? lastName(call.callee) : '';
    const runsLater = name === 'then' || this.#deferrals.includes(call as Call);
    const runsNow = name === 'Promise' || (BUILT_IN_METHODS.has(name) && !MUTATORS.test(name));
    this.#fits &&= !node.async && !node.generator && (runsLater || runsNow);
    this.#visit(node.body as Node, isLater || runsLater);
  }

  #noteCall(call: Call, isAfter: boolean): void {
    const outline = this.#outline;
    const waits = this.#waits;
    const { callee } = call;
    const name = lastName(callee);
    const parent = outline.parentOf(call) as Node;
    const isUsed = !/^(ExpressionStatement|ReturnStatement|ArrowFunctionExpression|ChainExpression)$/.test(parent.type);
    const own = outline.resolve(callee);
    const root = rootOf(callee);
    const binding = outline.scopes.references.get(root);
    if (this.#defers(call) || this.finder.sleeps(call)) {
      // A timer that is kept is there to be cancelled.
      this.#fits &&= !(this.#defers(call) && isUsed);
      this.#deferrals.push(call);
      const helpers = own.map((node) => this.finder.of(node));
      waits.isTimed ||= this.#defers(call) ? TIMERS.test(name) : helpers.every((helper) => helper?.isTimed);
      const delays = call.arguments.filter((argument) => !isFunction(argument));
      waits.isRandom ||= helpers.some((helper) => helper?.isRandom);
      waits.isRandom ||= delays.some((delay) => /random/i.test(outline.text(delay)));
    } else if (this.#isPause(call)) {
      waits.delegates ||= name === 'then' && !call.arguments.every(isFunction);
    } else if (ARRANGERS.test(name)) {
      this.#fits = false;
    } else if (/^(assert|expect)$/.test(lastName(root))) {
      waits.asserts = true;
    } else if (own.length > 0) {
      const helpers = own.map((node) => this.finder.of(node));
      this.#fits &&= helpers.every((helper) => helper?.style === 'plain');
      waits.delegates ||= helpers.some((helper) => helper?.delegates);
      if (helpers.some((helper) => helper?.writesBefore)) this.#noteUse(isAfter, true);
    } else if (binding?.kind === 'parameter' && root === callee) {
      const isExecutor = binding.scope.node !== this.node && within(binding.scope.node, this.node);
      waits.delegates ||= !isExecutor && !(isAfter && this.#isLastParameter(root) && !this.node.async);
    } else if (callee.type === 'MemberExpression' && BUILT_IN_METHODS.has(name)) {
      if (MUTATORS.test(name)) this.#noteUse(isAfter, true);
    } else if (binding !== null || !PURE_GLOBALS.test(lastName(root))) {
      waits.delegates ||= !isUsed || callee.type === 'MemberExpression';
    }
  }
}
