import type { Debugger, Runtime, Session } from 'node:inspector';
import type { Frame, Scope, Value } from '../../protocol/inspection.ts';
import { PREFIX } from '../../protocol/module.ts';
import type { Watch } from '../../wire/study.ts';
import { realModule } from '../loader/real-modules.ts';
import { addConstant } from '../loader/runtime.ts';
import { withoutAdded } from '../loader/stack.ts';
import { loading, type Unit, unitNamed } from '../loader/units.ts';
import { describe, type Internals, preview } from './preview.ts';
import { recorder } from './recorder.ts';

// A session with the inspector of one's own thread is synchronous, and so is a pause: its listener runs inside it.

/** The global constant through which real values pass to and from the inspector. */
const EXCHANGE = `${PREFIX}exchange`;
const WATCH_MS = 2000;
const MOST_FRAMES = 64;
const FILE_MARK = `${PREFIX}frame0`;
const WRAPPER_NAMES = new Set(['exports', 'require', 'module', '__filename', '__dirname']);
const SCOPE_NAMES: Record<string, string> = { local: 'Local', block: 'Block', catch: 'Catch', closure: 'Closure' };

export const SIDE_EFFECT = 'The expression has a side effect';

/** `unguarded` says that the program's code ran for it without V8's guard against side effects. */
export type Evaluation = ({ value: unknown } | { error: string }) & { unguarded: boolean };

interface Evaluated {
  readonly result: Runtime.RemoteObject;
  readonly exceptionDetails?: Runtime.ExceptionDetails;
}

const exchange: { value?: unknown; evaluate?: unknown } = {};
const scriptNames = new Map<string, string>();
let session: Session | undefined;
let onPause: ((frames: Debugger.CallFrame[]) => void) | undefined;

function connect(): Session {
  const opened = new (realModule<typeof import('node:inspector')>('inspector').Session)();
  addConstant(EXCHANGE, exchange);
  opened.connect();
  opened.on('Debugger.scriptParsed', ({ params }) => scriptNames.set(params.scriptId, params.url));
  opened.on('Debugger.paused', ({ params }) => onPause?.(params.callFrames));
  opened.post('Debugger.enable');
  return opened;
}

function post<Result>(method: string, parameters: object = {}): Result {
  let reply: { error: Error | null; result: unknown } | undefined;
  session ??= connect();
  session.post(method, parameters, (error, result) => {
    reply = { error, result };
  });
  if (!reply || reply.error) throw reply?.error ?? new Error(`The inspector did not answer ${method}`);
  return reply.result as Result;
}

/** The real value behind the inspector's handle. */
function take({ objectId, value, unserializableValue: text }: Runtime.RemoteObject): unknown {
  if (objectId === undefined && text === undefined) return value;
  if (objectId === undefined) return text?.endsWith('n') ? BigInt(text.slice(0, -1)) : Number(text);
  post('Runtime.callFunctionOn', { objectId, functionDeclaration: `function(){"use strict";${EXCHANGE}.value=this}` });
  return exchange.value;
}

const internals: Internals = (object) => {
  exchange.value = object;
  const { objectId } = post<Evaluated>('Runtime.evaluate', {
    expression: `${EXCHANGE}.value`,
    objectGroup: EXCHANGE,
  }).result;
  type Hidden = { name: string; value?: Runtime.RemoteObject }[];
  const { privateProperties = [], internalProperties = [] } = post<Record<string, Hidden | undefined>>(
    'Runtime.getProperties',
    { objectId, ownProperties: true },
  );
  const state = internalProperties.filter(({ name }) => name.startsWith('[[Promise'));
  return [...state, ...privateProperties].flatMap(({ name, value }) =>
    value ? [[name.replace(/^\[\[Promise(\w+)]]$/, (_, word) => word.toLowerCase()), take(value)] as const] : [],
  );
};

export function describeValues(values: readonly unknown[]): Value[] {
  return describe(values, internals);
}

interface HeldScope {
  readonly name: string;
  readonly variables: [string, unknown][];
}

function unitOf({ location }: Debugger.CallFrame): Unit | undefined {
  return unitNamed(scriptNames.get(location.scriptId));
}

/** V8 lists a file's imports backwards. The order of first mention is the one that people expect. */
function inSourceOrder(variables: [string, unknown][], { positions }: Unit): [string, unknown][] {
  const words = positions.javascript.replace(/^\s*(\/\/|\/?\*).*/gm, '').match(/[\w$]+/g) ?? [];
  const values = new Map(variables);
  const names = new Set([...words.filter((word) => values.has(word)), ...values.keys()]);
  return [...names].map((name) => [name, values.get(name)]);
}

/** A variable whose declaration has not run yet reads as undefined in Node 20, and throws in later versions. */
function variablesOf(scope: Record<string, unknown>): [string, unknown][] {
  return Object.keys(scope).map((name) => {
    try {
      return [name, scope[name]];
    } catch {
      return [name, undefined];
    }
  });
}

function scopesOf(frame: Debugger.CallFrame): HeldScope[] {
  const scopes: HeldScope[] = [];
  for (const { type, object, name: owner } of frame.scopeChain) {
    if (!(type in SCOPE_NAMES)) continue;
    const all = variablesOf(take(object) as Record<string, unknown>);
    const isFile = all.some(([name]) => name === FILE_MARK) && all.some(([name]) => /module$/.test(name));
    const isCommonJs = isFile && all.some(([name]) => name === '__dirname') && all.some(([name]) => name === 'exports');
    const isHidden = (name: string): boolean =>
      name.startsWith(PREFIX) || name === 'arguments' || (isCommonJs && WRAPPER_NAMES.has(name));
    const own = all.filter(([name]) => !isHidden(name));
    const variables = isFile ? inSourceOrder(own, unitOf(frame) as Unit) : own;
    if (type === 'local' && !isFile && frame.this.objectId && frame.this.className !== 'global') {
      variables.unshift(['this', take(frame.this)]);
    }
    const of = type === 'closure' && withoutAdded(owner ?? '') ? ` (${withoutAdded(owner ?? '')})` : '';
    if (variables.length > 0) scopes.push({ name: isFile ? 'Module' : SCOPE_NAMES[type] + of, variables });
  }
  return scopes;
}

/** The thread, stopped. It is good only inside `pause`. */
export class Pause {
  readonly #frames: Debugger.CallFrame[];
  readonly #innermost: Debugger.CallFrame;
  #scopes: HeldScope[][] | undefined;

  constructor(frames: Debugger.CallFrame[]) {
    this.#innermost = frames[0];
    this.#frames = frames.filter(unitOf).slice(0, MOST_FRAMES);
  }

  /** The program's frames. Called again, it shows whether any object in them has changed. */
  frames(): Frame[] {
    this.#scopes ??= this.#frames.map(scopesOf);
    const values = [...new Set(this.#scopes.flat().flatMap(({ variables }) => variables.map(([, value]) => value)))];
    const shown = describeValues(values);
    const described = new Map(values.map((value, index) => [value, shown[index]]));
    const show = ({ name, variables }: HeldScope): Scope => ({
      name,
      variables: variables.map(([name, value]) => ({
        name,
        // A Map does not tell -0 from 0.
        value: value === 0 ? describeValues([value])[0] : (described.get(value) as Value),
      })),
    });
    return this.#frames.map((frame, index) => {
      const unit = unitOf(frame) as Unit;
      const { lineNumber, columnNumber = 0 } = frame.location;
      const held = this.#scopes?.[index] ?? [];
      const isTop = frame.functionLocation?.lineNumber === 0 && unit.isWrapperAt(frame.functionLocation.columnNumber);
      return {
        name: isTop ? '(top level)' : withoutAdded(frame.functionName) || '(anonymous)',
        location: unit.source.origin ?? unit.origin(lineNumber + 1, columnNumber + 1),
        scopes: held.map(show),
      };
    });
  }

  /**
   * Evaluates in the innermost frame, or with none at the top level. V8 takes the counting in instrumented code for a
   * side effect, so an expression that calls the program's functions is evaluated `unguarded`, if allowed.
   */
  evaluate({ expression, assigns }: Watch, mayBeUnguarded: boolean): Evaluation {
    const [frame] = this.#frames;
    const strict = frame && this.#attempt(frame, expression, true);
    if (strict && !('error' in strict && strict.error === SIDE_EFFECT)) return strict;
    if (assigns || !mayBeUnguarded) return { error: SIDE_EFFECT, unguarded: false };
    loading.patched = true;
    exchange.evaluate = recorder.topLevel;
    const atTop =
      !frame && exchange.evaluate ? `${EXCHANGE}.evaluate(${JSON.stringify(`(${expression}\n)`)})` : expression;
    return recorder.watching(() => this.#attempt(frame ?? this.#innermost, atTop, false));
  }

  #attempt({ callFrameId }: Debugger.CallFrame, expression: string, throwOnSideEffect: boolean): Evaluation {
    const unguarded = !throwOnSideEffect;
    const options = {
      callFrameId,
      expression,
      throwOnSideEffect,
      silent: true,
      timeout: WATCH_MS,
      objectGroup: EXCHANGE,
    };
    let evaluated: Evaluated;
    try {
      evaluated = post('Debugger.evaluateOnCallFrame', options);
    } catch {
      return { error: 'The expression takes too long', unguarded };
    }
    const value = take(evaluated.result);
    if (!evaluated.exceptionDetails) return { value, unguarded };
    const error = preview(value);
    return { error: error.includes('Possible side-effect') ? SIDE_EFFECT : error, unguarded };
  }
}

/** Stops here, inside whatever the program is doing, and gives what `look` finds. */
export function pause<Result>(look: (paused: Pause) => Result): Result {
  let seen: { result: Result } | { error: unknown } = { error: new Error('The debugger did not pause') };
  session ??= connect();
  onPause = (frames) => {
    onPause = undefined;
    try {
      seen = { result: look(new Pause(frames)) };
    } catch (error) {
      seen = { error };
    }
  };
  // biome-ignore lint/suspicious/noDebugger: this is how a thread asks its own inspector for its frames
  debugger;
  post('Runtime.releaseObjectGroup', { objectGroup: EXCHANGE });
  if ('error' in seen) throw seen.error;
  return (seen as { result: Result }).result;
}
