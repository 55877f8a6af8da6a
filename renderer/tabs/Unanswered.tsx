import type { ReactElement } from 'react';
import { Empty } from '../controls/Empty.tsx';
import type { Remote } from '../state/remote.ts';

/** What a tab shows in place of an answer that it does not have. */
export function Unanswered({ remote, purpose }: { remote: Remote<unknown>; purpose: string }): ReactElement | null {
  if (remote.problem) return <Empty title="This cannot be shown">{remote.problem.message}</Empty>;
  return remote.pending ? null : <Empty>{purpose}</Empty>;
}
