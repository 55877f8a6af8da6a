import { ChevronDown, ChevronRight } from 'lucide-react';
import { memo, type ReactElement } from 'react';
import { IconButton } from '../controls/Button.tsx';
import { ThreadTag } from '../controls/Names.tsx';
import { Select } from '../controls/Select.tsx';
import { focusThread, useCursor } from '../state/cursor.ts';
import { shortPlace } from '../state/paths.ts';
import { withTrust } from '../state/schedules.ts';
import type { Row } from './scene.ts';
import type { Trace } from './trace.ts';
import { toggleTasks, useViewport } from './viewport.ts';

const MOST_FILTERS = 200;

function ThreadLabel({ name, command }: { name: string; command: string | undefined }): ReactElement {
  const open = useViewport((view) => view.opened.includes(name) && name in view.tasks);
  const partial = useViewport((view) => view.tasks[name]?.truncated);
  const focused = useCursor((state) => state.cursor.thread === name);
  return (
    <>
      <IconButton
        icon={open ? ChevronDown : ChevronRight}
        label={`Async tasks of ${name}`}
        aria-expanded={open}
        onClick={() => withTrust(() => toggleTasks(name))}
      />
      <button type="button" className="row-main" aria-current={focused} onClick={() => focusThread(name)}>
        <ThreadTag name={name} />
        {command !== undefined && (
          <span className="gutter-command clip" title={`A child process: ${command}`}>
            {command}
          </span>
        )}
        {open && partial && (
          <span className="place" title="This thread has more tasks or accesses than are shown">
            in part
          </span>
        )}
      </button>
    </>
  );
}

function Label({ trace, row }: { trace: Trace; row: Row }): ReactElement {
  const { threads, commands } = trace.timeline;
  if (row.kind === 'thread') return <ThreadLabel name={threads[row.lane]} command={commands[threads[row.lane]]} />;
  const { name, location } = row.kind === 'task' ? row.task : { name: 'token', location: null };
  const title = row.kind === 'token' ? 'Thick: the token’s holder runs alone. Thin: quanta run in parallel.' : name;
  const tone = row.kind === 'task' ? `tone-${trace.toneOf(trace.timeline.threads[row.lane], row.task.id)}` : '';
  return (
    <span
      className={`gutter-minor clip ${tone}`}
      title={location ? `${name}, begun at ${shortPlace(location)}` : title}
    >
      {name}
    </span>
  );
}

interface GutterProps {
  readonly trace: Trace;
  readonly rows: readonly Row[];
  readonly scroll: number;
  readonly height: number;
  readonly scrollBy: (pixels: number) => void;
}

export const Gutter = memo(({ trace, rows, scroll, height, scrollBy }: GutterProps): ReactElement => {
  const filter = useViewport((view) => view.filter);
  const places = new Set([...trace.timeline.places.slice(0, MOST_FILTERS), ...(filter === null ? [] : [filter])]);
  const options = [{ value: '', text: 'All locations' }, ...[...places].map((value) => ({ value, text: value }))];
  return (
    <div
      className="lane-names"
      data-processes={Object.keys(trace.timeline.commands).length > 0}
      onWheel={({ deltaY }) => scrollBy(deltaY)}
    >
      <div className="gutter-filter" data-active={filter !== null}>
        <Select
          label="Filter by location"
          value={filter ?? ''}
          options={options}
          onChange={(place) => useViewport.setState({ filter: place || null })}
        />
      </div>
      <ul aria-label="Lanes">
        {rows
          .filter((row) => row.top + row.height > scroll && row.top < scroll + height)
          .map((row) => (
            <li
              key={row.top}
              className="gutter-row"
              data-kind={row.kind}
              style={{ top: row.top - scroll, height: row.height }}
            >
              <Label trace={trace} row={row} />
            </li>
          ))}
      </ul>
    </div>
  );
});
