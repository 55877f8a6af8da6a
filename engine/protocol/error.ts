import type { Location } from './source.ts';

export type ErrorCode =
  | 'usage'
  | 'not-found'
  | 'syntax'
  | 'unsupported'
  | 'nondeterminism'
  | 'divergence'
  | 'damaged'
  | 'too-new'
  | 'limit'
  | 'incomplete'
  | 'io'
  | 'unreachable'
  | 'unauthorized'
  | 'internal';

/** Heddle could not do the job (exit code 2). Never used for a bug in the program. The message is for people. */
export class HeddleError extends Error {
  override readonly name = 'HeddleError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly location?: Location,
  ) {
    super(message);
  }
}

/** For the `default` of a switch: it compiles only if every case has been dealt with. */
export function unreachable(value: never): never {
  throw new HeddleError('internal', `Unexpected ${JSON.stringify(value)}`);
}
