import { Eye, Lock, LockOpen } from 'lucide-react';
import { memo, type ReactElement, type ReactNode } from 'react';
import type { CellRow, LockRow } from '../../server/contract/moment.ts';
import type { Cursor, TaskAccessRow } from '../../server/contract/timeline.ts';
import { IconButton } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { counted, ThreadTag } from '../controls/Names.tsx';
import { bringIntoView } from '../controls/Rows.tsx';
import { Section } from '../controls/Section.tsx';
import { moveTo, seek, useCursor } from '../state/cursor.ts';
import { toggleWatchpoint } from '../state/stepping.ts';
import { useViewport } from '../timeline/viewport.ts';
import './Memory.css';

const MOST_VARIABLES = 100;

interface ValueRowProps {
  readonly name: string;
  readonly value: string;
  readonly next?: string | null;
  readonly touched: boolean;
  /** Who wrote the value, and how to get there. */
  readonly writer: { readonly label: ReactNode; readonly jump: () => void } | null;
}

function ValueRow({ name, value, next, touched, writer }: ValueRowProps): ReactElement {
  const watched = useCursor((state) => state.watchpoints.includes(name));
  return (
    <div className="row cell" data-touched={touched} ref={touched ? bringIntoView : undefined}>
      <button
        type="button"
        className="row-main"
        title={`${name} is ${value}${writer ? '. Click to jump to the write that produced it.' : ''}`}
        onClick={writer?.jump}
      >
        <code className="clip cell-name">{name}</code>
        <code className="clip cell-value">
          {value}
          {next != null && <span className="cell-next"> → {next}</span>}
        </code>
        <span className="cell-writer clip">{writer?.label}</span>
      </button>
      <span className="row-actions">
        <IconButton
          icon={Eye}
          label={`Stop at writes to ${name}`}
          aria-pressed={watched}
          onClick={() => toggleWatchpoint(name)}
        />
      </span>
    </div>
  );
}

const isSame = ({ cell: a }: { cell: CellRow }, { cell: b }: { cell: CellRow }): boolean =>
  a.name === b.name &&
  a.value === b.value &&
  a.touch === b.touch &&
  a.next === b.next &&
  a.writer?.step === b.writer?.step &&
  a.writer?.thread === b.writer?.thread;

/** Most cells are the same from one step to the next. */
const Cell = memo(({ cell: { name, value, next, touch, writer } }: { cell: CellRow }): ReactElement => {
  const source = writer && { label: <ThreadTag name={writer.thread} />, jump: () => seek(writer.step) };
  return <ValueRow name={name} value={value} next={next} touched={touch !== null} writer={source} />;
}, isSame);

function Cells({
  title,
  cells,
  more = 0,
}: {
  title: string;
  cells: readonly CellRow[];
  more?: number;
}): ReactElement | null {
  if (cells.length === 0) return null;
  return (
    <Section title={title}>
      {cells.map((cell) => (
        <Cell key={cell.place} cell={cell} />
      ))}
      {more > 0 && <p className="row-note">and {counted(more, 'more cell')}</p>}
    </Section>
  );
}

function LockState({ lock: { name, owners, waiters } }: { lock: LockRow }): ReactElement {
  const tags = (threads: readonly string[]): ReactNode =>
    [...new Set(threads)].slice(0, 2).map((thread) => <ThreadTag key={thread} name={thread} />);
  const about = `${name}: ${owners.length > 0 ? `held by ${owners.join(', ')}` : 'not held'}${waiters.length > 0 ? `; wanted by ${waiters.join(', ')}` : ''}`;
  return (
    <div className="row lock" title={about}>
      {owners.length > 0 ? <Lock /> : <LockOpen className="faint" />}
      <code className="clip">{name}</code>
      {owners.length > 0 ? tags(owners) : <span className="faint">free</span>}
      {waiters.length > 0 && (
        <span className="cell-writer muted">
          {waiters.length === 1 ? tags(waiters) : waiters.length} {waiters.length === 1 ? 'waits' : 'wait'}
        </span>
      )}
    </div>
  );
}

const isBefore = ({ cursor: at }: TaskAccessRow, { step, line, thread }: Cursor): boolean =>
  at.step < step || (at.step === step && (line === null || at.thread !== thread || (at.line ?? 0) < line));

/** The variables that async tasks share, as the last access before the cursor found or left them. */
function useTaskVariables(): ValueRowProps[] {
  const tasks = useViewport((view) => view.tasks);
  const cursor = useCursor((state) => state.cursor);
  return Object.values(tasks).flatMap(({ accesses, tasks: named }) => {
    const rows = new Map<string, ValueRowProps>();
    for (const access of accesses) {
      const { target, name, value, write, task, cursor: at } = access;
      const before = rows.get(target);
      const writer = { label: named.find(({ id }) => id === task)?.name, jump: () => moveTo(at) };
      if (at.line !== null && at.line === cursor.line && at.thread === cursor.thread) {
        rows.set(target, {
          name,
          value: write ? '' : value,
          writer: null,
          ...before,
          touched: true,
          next: write ? value : null,
        });
      } else if (isBefore(access, cursor)) {
        rows.set(target, {
          name: before?.name ?? name,
          value,
          touched: false,
          writer: write ? writer : (before?.writer ?? null),
        });
      }
    }
    return [...rows.values()].slice(0, MOST_VARIABLES);
  });
}

export function Memory(): ReactElement {
  const moment = useCursor((state) => state.moment);
  const variables = useTaskVariables();
  if (moment === null || moment.cells.length + moment.locks.length + variables.length === 0) {
    return (
      <Empty>
        {moment && 'Nothing yet at this step. '}
        Shared memory, locks and changed files show here.
      </Empty>
    );
  }
  const { cells, moreCells, locks } = moment;
  return (
    <div className="scroll">
      {locks.length > 0 && (
        <Section title="Locks">
          {locks.map((lock, at) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: locks may share a name, and their order is fixed
            <LockState key={at} lock={lock} />
          ))}
        </Section>
      )}
      <Cells title="Shared memory" cells={cells.filter(({ file }) => !file)} more={moreCells} />
      {variables.length > 0 && (
        <Section title="Shared by async tasks">
          {variables.map((variable, at) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: variables may share a name, and their order is fixed
            <ValueRow key={at} {...variable} />
          ))}
        </Section>
      )}
      <Cells title="Files, by last change" cells={cells.filter(({ file }) => file)} />
    </div>
  );
}
