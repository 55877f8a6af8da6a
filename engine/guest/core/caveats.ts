import { ask, host } from './link.ts';
import { perRun } from './per-run.ts';

const noted = perRun(() => new Set<string>());
let muted = false;

/**
 * Says that this run leans on an assumption of the model, at the current site. `message` is a clause that follows
 * "provided that". A thread notes each code once in a run, and only a search is told.
 */
export function noteCaveat(code: string, message: string): void {
  if (muted || !host.model.notesCaveats || !host.pacing.notesCaveats || noted().has(code)) return;
  noted().add(code);
  ask({ kind: 'hint', hint: { type: 'caveat', code, message } });
}

/** For Node's own code that copes with whatever the calls in `body` are assumed not to do. */
export function withoutCaveats<Result>(body: () => Result): Result {
  const before = muted;
  muted = true;
  try {
    return body();
  } finally {
    muted = before;
  }
}
