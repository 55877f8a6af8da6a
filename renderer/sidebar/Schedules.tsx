import { CornerDownRight, History, Package, Pencil, Trash2, Undo2 } from 'lucide-react';
import type { KeyboardEvent, ReactElement } from 'react';
import type { RunId, RunSummary } from '../../server/contract/index.ts';
import { IconButton } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { count, StatusIcon } from '../controls/Names.tsx';
import { Rows } from '../controls/Rows.tsx';
import { api } from '../state/connection.ts';
import { selectRun, useCursor } from '../state/cursor.ts';
import { baseName } from '../state/paths.ts';
import { removeRun, undo } from '../state/schedules.ts';
import { useSession } from '../state/session.ts';
import { complain, showDialog, useUi } from '../state/ui.ts';
import './Schedules.css';

const DEEPEST_INDENT = 6;

function inTreeOrder(
  runs: readonly RunSummary[],
  parent: RunId | null = null,
  depth = 0,
): { run: RunSummary; depth: number }[] {
  return runs
    .filter((run) => run.parent === parent)
    .flatMap((run) => [{ run, depth }, ...inTreeOrder(runs, run.id, depth + 1)]);
}

function Rename({ run }: { run: RunSummary }): ReactElement {
  const finish = (name: string): void => {
    if (useUi.getState().renaming !== run.id) return;
    useUi.setState({ renaming: null });
    if (name.trim() !== '') api.rename({ run: run.id, name }).catch(complain);
  };
  const onKeyDown = ({ key, currentTarget }: KeyboardEvent<HTMLInputElement>): void => {
    if (key === 'Enter' || key === 'Escape') finish(key === 'Enter' ? currentTarget.value : '');
  };
  return (
    <input
      className="field schedule-name"
      aria-label="Name of the schedule"
      defaultValue={run.name}
      maxLength={200}
      ref={(input) => input?.select()}
      onKeyDown={onKeyDown}
      onBlur={({ target }) => finish(target.value)}
    />
  );
}

function Schedule({ run, depth, mixed }: { run: RunSummary; depth: number; mixed: boolean }): ReactElement {
  const current = useCursor((state) => state.run === run.id);
  const renaming = useUi((ui) => ui.renaming === run.id);
  const rename = (): void => useUi.setState({ renaming: run.id });
  const about = [run.origin, run.message, run.stale ? 'Made from older source.' : ''].filter(Boolean).join('\n');
  const paddingLeft = 12 + Math.max(0, Math.min(depth, DEEPEST_INDENT) - 1) * 12;
  return (
    <div className="row schedule" data-stale={run.stale} style={{ paddingLeft }}>
      {depth > 0 && <CornerDownRight className="faint schedule-branch" />}
      {renaming ? (
        <Rename run={run} />
      ) : (
        <>
          <button
            type="button"
            className="row-main"
            title={about}
            aria-current={current}
            onClick={() => selectRun(run.id)}
            onDoubleClick={rename}
          >
            <StatusIcon status={run.status} />
            <span className="clip schedule-title">{run.name}</span>
            {run.stale && <History className="faint" role="img" aria-label="Older source" />}
            <span className="grow clip faint">{mixed && depth === 0 ? baseName(run.file) : ''}</span>
            <span className="place number" aria-hidden>
              {count(run.steps)}
            </span>
          </button>
          <span className="row-actions">
            <IconButton icon={Pencil} label={`Rename ${run.name}`} onClick={rename} />
            <IconButton
              icon={Package}
              label={`Export ${run.name}`}
              onClick={() => showDialog({ kind: 'export', run: run.id })}
            />
            <IconButton icon={Trash2} label={`Remove ${run.name}`} onClick={() => removeRun(run.id)} />
          </span>
        </>
      )}
    </div>
  );
}

export function Schedules(): ReactElement {
  const runs = useSession((session) => session.runs);
  const undoable = useSession((session) => session.undo);
  const rows = inTreeOrder(runs);
  const mixed = runs.some(({ file }) => file !== runs[0].file);
  return (
    <div className="pane">
      {rows.length === 0 ? (
        <Empty>Each run, branch and bug is kept here.</Empty>
      ) : (
        <Rows label="Schedules" count={rows.length}>
          {(index) => <Schedule key={rows[index].run.id} {...rows[index]} mixed={mixed} />}
        </Rows>
      )}
      {undoable !== null && (
        <button type="button" className="row schedule-undo" title={`${undoable} (U)`} onClick={undo}>
          <Undo2 />
          <span className="clip">{undoable}</span>
        </button>
      )}
    </div>
  );
}
