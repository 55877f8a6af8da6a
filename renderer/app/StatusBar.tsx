import { LoaderCircle } from 'lucide-react';
import type { ReactElement } from 'react';
import { counted, StatusIcon, statusWord } from '../controls/Names.tsx';
import { useCursor, useRun } from '../state/cursor.ts';
import { useActivity, useSession } from '../state/session.ts';
import { runCommand } from './commands.ts';
import { keyOf } from './keys.ts';
import './StatusBar.css';

export function StatusBar(): ReactElement {
  const run = useRun();
  const threads = useCursor((state) => state.trace?.timeline.threads.length);
  const activity = useActivity((state) => state.activity);
  const replaying = useSession((session) => session.replaying && session.activity === null);
  const name = useSession((session) => session.workspace?.name);
  return (
    <footer className="status-line">
      <span className="clip status-folder">{name}</span>
      <output className="status-run grow" aria-label="Outcome">
        {activity !== null && (
          <>
            <LoaderCircle className="spin" />
            {activity}…
          </>
        )}
        {activity === null && run && (
          <>
            <StatusIcon status={run.status} />
            <strong>{statusWord(run.status)}</strong>
            <span className="clip">{run.message}</span>
          </>
        )}
      </output>
      {replaying && (
        <span className="status-run">
          <LoaderCircle className="spin" />
          Replaying…
          <button type="button" className="link" onClick={() => runCommand('run.stop')}>
            Stop replaying
          </button>
        </span>
      )}
      {run && threads !== undefined && (
        <>
          <span>{counted(threads, 'thread')}</span>
          <span className="mono" title={`Trace hash ${run.traceHash}`} data-hash={run.traceHash}>
            #{run.traceHash.slice(0, 8)}
          </span>
        </>
      )}
      <span>{keyOf('view.palette')} for commands</span>
    </footer>
  );
}
