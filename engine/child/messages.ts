import type { Inputs } from '../hosts/inputs.ts';
import { type ErrorCode, HeddleError } from '../protocol/error.ts';

// A child and its parent exchange lines of JSON on pipes of their own, which nothing that a program prints can reach.

export const ORDERS_FD = 3;
export const REPORTS_FD = 4;
/** The watchdog writes a byte here while the process is alive, and another just before it ends it. */
export const PULSE_FD = 5;

export const PULSE = '.';
export const OUT_OF_MEMORY = 'M';

/** One call of Inputs. */
export interface Question {
  readonly method: keyof Inputs;
  readonly argument: string;
}

/** A value or a HeddleError, as JSON. */
export type Result<Value = unknown> = { value: Value } | { error: { code: ErrorCode; message: string } };

export type ChildMessage =
  | { type: 'question'; question: Question }
  | { type: 'progress'; progress: unknown }
  | { type: 'result'; result: Result };

export function failureOf(error: unknown): Result<never> {
  if (error instanceof HeddleError) return { error: { code: error.code, message: error.message } };
  return { error: { code: 'internal', message: `Heddle itself failed: ${(error as Error)?.stack ?? error}` } };
}

export function unwrap<Value>(result: Result<Value>): Value {
  if ('error' in result) throw new HeddleError(result.error.code, result.error.message);
  return result.value;
}

const METHODS: readonly Question['method'][] = ['entry', 'read', 'list', 'variable', 'variableNames', 'execute'];

export function answer(inputs: Inputs, { method, argument }: Question): Result {
  try {
    if (!METHODS.includes(method)) throw new HeddleError('usage', `No such question: ${method}`);
    return { value: inputs[method](argument) };
  } catch (error) {
    return failureOf(error);
  }
}
