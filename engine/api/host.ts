import { HINT_HOST, type HintHost } from '../protocol/hint-host.ts';

/** Undefined on plain Node. */
export const hintHost = (): HintHost | undefined => (globalThis as { [HINT_HOST]?: HintHost })[HINT_HOST];

/** Calls a function that the program passed in. Steps that follow are shown at the program's call, not inside it. */
export function callBack<Result>(body: () => Result): Result {
  const host = hintHost();
  return host === undefined ? body() : host.callBack(body);
}
