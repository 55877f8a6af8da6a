import { SkipForward } from 'lucide-react';
import { memo, type ReactElement } from 'react';
import type { ThreadRow } from '../../server/contract/moment.ts';
import { IconButton } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { ThreadTag } from '../controls/Names.tsx';
import { Rows } from '../controls/Rows.tsx';
import { focusThread, useCursor } from '../state/cursor.ts';
import { branch } from '../state/schedules.ts';
import './Threads.css';

const Thread = memo(({ name, state, text }: Omit<ThreadRow, 'location'>): ReactElement => {
  const focused = useCursor((cursor) => cursor.cursor.thread === name);
  const tone = useCursor(({ trace }) => trace?.toneOf(name));
  const runNext = (): void => branch({ type: 'move', step: useCursor.getState().cursor.step, actor: name });
  return (
    <div className="row">
      <button
        type="button"
        className="row-main"
        aria-current={focused}
        title={`${name} is ${state}: ${text}`}
        onClick={() => focusThread(name)}
      >
        <span className={`thread-state tone-${tone}`} data-state={state} role="img" aria-label={state} />
        <ThreadTag name={name} />
        <span className={`clip ${state === 'running' ? '' : state === 'failed' ? 'bad' : 'muted'}`}>{text}</span>
      </button>
      {(state === 'ready' || state === 'blocked') && (
        <span className="row-actions">
          <IconButton icon={SkipForward} label={`Run ${name} next`} onClick={runNext} />
        </span>
      )}
    </div>
  );
});

export function Threads(): ReactElement {
  const threads = useCursor((state) => state.moment?.threads);
  if (threads === undefined) return <Empty>What each thread is doing shows here.</Empty>;
  return (
    <Rows label="Threads" count={threads.length}>
      {(index) => <Thread name={threads[index].name} state={threads[index].state} text={threads[index].text} />}
    </Rows>
  );
}
