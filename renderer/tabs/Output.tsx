import { type ReactElement, useCallback, useState } from 'react';
import { Empty } from '../controls/Empty.tsx';
import { count, counted, ThreadTag } from '../controls/Names.tsx';
import { Rows } from '../controls/Rows.tsx';
import { Select } from '../controls/Select.tsx';
import { seek, useCursor } from '../state/cursor.ts';
import { useRemote } from '../state/remote.ts';
import { Unanswered } from './Unanswered.tsx';
import './Output.css';

/** Half of what the server sends at a time, so the rows in view are always within one answer. */
const PAGE = 200;
/** Browsers cannot scroll an element much taller than this many rows. */
const MOST_ROWS = 1_000_000;

export function Output(): ReactElement | null {
  const run = useCursor((state) => state.run);
  const threads = useCursor((state) => state.trace?.timeline.threads) ?? [];
  const commands = useCursor((state) => state.trace?.timeline.commands) ?? {};
  const step = useCursor((state) => state.cursor.step);
  const [from, setFrom] = useState(0);
  const [wanted, setThread] = useState('');
  const thread = threads.includes(wanted) ? wanted : null;
  const remote = useRemote('output', run === null ? null : { run, from, thread });
  const onRange = useCallback((first: number) => setFrom(Math.floor(first / PAGE) * PAGE), []);
  const page = remote.data;
  if (!page)
    return (
      <Unanswered
        remote={remote}
        purpose="What the program prints shows here, with the thread and step of each line."
      />
    );
  if (page.total === 0 && thread === null) return <Empty title="No output">This schedule prints nothing.</Empty>;
  const options = [
    { value: '', text: Object.keys(commands).length > 0 ? 'All processes' : 'All threads' },
    ...threads.map((value) => ({ value, text: value in commands ? `${value}: ${commands[value]}` : value })),
  ];
  return (
    <section className="pane" aria-label="Output">
      <div className="pane-bar">
        <Select label="Thread whose output to show" value={thread ?? ''} options={options} onChange={setThread} />
        <span className="muted">
          {counted(page.total, 'line')}
          {page.total > MOST_ROWS && `, of which the first ${count(MOST_ROWS)} are shown`}
        </span>
      </div>
      <Rows label="Lines" count={Math.min(page.total, MOST_ROWS)} onRange={onRange}>
        {(index) => {
          const line = page.lines[index - page.from];
          return (
            line && (
              <button
                type="button"
                className="row output-line"
                data-stream={line.stream}
                data-future={line.step > step}
                aria-current={line.step === step}
                title={line.text}
                onClick={() => seek(line.step)}
              >
                <span className="step-number">{count(line.step)}</span>
                <ThreadTag name={line.thread} />
                <code className="clip grow">{line.text}</code>
                {line.isPiped && <span className="place">to a pipe</span>}
              </button>
            )
          );
        }}
      </Rows>
    </section>
  );
}
