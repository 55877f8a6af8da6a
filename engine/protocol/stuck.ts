import { HeddleError } from './error.ts';
import type { ThreadName } from './names.ts';
import type { Location } from './source.ts';

/** A thread that has been running for a while with no step. */
export interface Stretch {
  readonly thread: ThreadName;
  /** Where it made its last step. */
  readonly after: Location | undefined;
  readonly seconds: number;
}

export function describeStretch({ thread, after, seconds }: Stretch): string {
  const since = after === undefined ? '' : ` since the one at ${after.file}:${after.line}`;
  return `Thread ${thread} has made no step for ${Math.max(1, Math.round(seconds))} s${since}`;
}

export class StuckError extends HeddleError {
  constructor(stretch: Stretch) {
    const causes = 'It may be stuck in a regular expression, a native call or WebAssembly';
    super('limit', `${describeStretch(stretch)}. ${causes}; if it is only slow, raise --overtime.`, stretch.after);
  }
}
