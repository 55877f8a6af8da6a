import { RUNTIME } from '../../protocol/module.ts';
import type { FunctionNode, Node } from '../ast.ts';
import { lastName, type Naming, type Outline } from './outline.ts';
import { WaitFinder, type Waits, wordsOf } from './waits.ts';

// A fake stands in for I/O, and waits for nothing but a timer, an immediate or a settled promise. It has to be known
// before it runs, since its very start may be late. Where the source leaves doubt, a function is not one.

interface Fake {
  readonly label: string;
  readonly waits: Waits;
}

/** A function with such a word in its name is about time itself, or is the program. */
const NOT_FAKES =
  /(^| )(sleep|delay|wait|pause|tick|nap|lag|latency|later|defer|timeout|timer|watchdog|deadline|after|debounced?|throttled?|backoff|schedule)( |$)|^(main|test|constructor)$/;
const GIVES_UP = /\btime[ds]?[ _-]?out|watchdog|deadline|too (long|slow)|\b(stuck|hung|hangs?)\b/i;
const TAKES_HANDLERS =
  /^(test|it|describe|suite|only|before\w*|after\w*|on|once|then|catch|finally|set[A-Z]\w+|Promise)$/;

function isFake(finder: WaitFinder, node: FunctionNode, naming: Naming, waits: Waits): boolean {
  const { outline } = finder;
  if (waits.style === 'plain' || (waits.delegates && !waits.isTimed)) return false;
  if (naming.isMock) return true;
  const parent = outline.parentOf(node) as Node;
  if ('kind' in parent && (parent.kind === 'get' || parent.kind === 'set')) return false;
  if (NOT_FAKES.test(wordsOf(naming.name)) || GIVES_UP.test(outline.text(node))) return false;
  if (waits.asserts && !naming.isMember && (node.params.length === 0 || naming.name === '')) return false;
  if (naming.name !== '') return !(finder.isSleeper(node) && node.params.length > 0 && isOnlyDelay(outline, node));
  const isArgument = parent.type === 'CallExpression' || parent.type === 'NewExpression';
  const isHandler = isArgument && (parent.callee === node || TAKES_HANDLERS.test(lastName(parent.callee)));
  return node.async && waits.isTimed && !isHandler;
}

/** Whether a function's one parameter is how long it waits. */
function isOnlyDelay(outline: Outline, node: FunctionNode): boolean {
  return (
    node.params.length === 1 &&
    new RegExp(`, *${lastName(node.params[0]).replaceAll('$', '\\$')}\\)`).test(outline.text(node))
  );
}

/** The fakes of one file, and the code that makes those that `pattern` picks finish as I/O does. */
export class Fakes {
  /** The labels of those that are slowed, and of those that are left with fixed delays. */
  readonly slowed: string[] = [];
  readonly fixed: string[] = [];
  readonly #slow = new Map<Node, Fake>();

  constructor(outline: Outline, pattern: string | undefined) {
    const finder = new WaitFinder(outline);
    const picks = pattern === undefined ? undefined : new RegExp(pattern);
    for (const [node, naming] of outline.functions) {
      const waits = finder.of(node);
      if (waits === undefined || !isFake(finder, node, naming, waits)) continue;
      const label = naming.label || 'an async callback';
      if (picks?.test(label) || picks?.test(naming.name)) {
        this.slowed.push(label);
        for (const part of [node, ...waits.awaits]) this.#slow.set(part, { label, waits });
      } else if (!waits.isRandom) this.fixed.push(label);
    }
  }

  /** The code of a function's body. */
  body(node: FunctionNode, code: string): string {
    const fake = this.#slow.get(node);
    if (fake === undefined) return code;
    const { style, isTimed, usesBefore, writesBefore, usesAfter } = fake.waits;
    // What it sets before it waits and goes on to use, such as a flag, is its own state and not an effect.
    const startsLate = (usesBefore || !isTimed) && !(writesBefore && usesAfter);
    const endsLate = usesAfter || !isTimed;
    const label = JSON.stringify(fake.label);
    const body = `${node.async ? 'async' : ''}()=>{${code}}`;
    if (style === 'promise') return `return ${RUNTIME}.fakes.promising(${label},${startsLate},${endsLate},${body})`;
    const callback = lastName(node.params.at(-1) as Node);
    const late = endsLate ? `${callback}=${RUNTIME}.fakes.late(${label},${callback});` : '';
    return `${late}return ${RUNTIME}.fakes.callingBack(${label},${startsLate},${body})`;
  }

  /** The code of what an `await` waits for. */
  operand(node: Node, code: string): string {
    const fake = this.#slow.get(node);
    return fake === undefined ? code : `(${RUNTIME}.fakes.waiting(${JSON.stringify(fake.label)},()=>${code}))`;
  }
}
