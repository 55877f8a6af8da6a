import { type DragEvent, type ReactElement, useEffect, useState } from 'react';
import type { PackageWorkspace } from '../../server/contract/index.ts';
import { Banner } from '../controls/Banner.tsx';
import { Button } from '../controls/Button.tsx';
import { Dialogs } from '../dialogs/Dialogs.tsx';
import { Start } from '../start/Start.tsx';
import { useConnection } from '../state/connection.ts';
import { openDropped, openPath } from '../state/lifecycle.ts';
import { baseName } from '../state/paths.ts';
import { askForServices, withTrust } from '../state/schedules.ts';
import { useSession } from '../state/session.ts';
import { complain, useUi } from '../state/ui.ts';
import { Dock } from './Dock.tsx';
import { StatusBar } from './StatusBar.tsx';
import { Toolbar } from './Toolbar.tsx';
import './App.css';

const NOTICE_MS = 5000;

function PackageBanner({
  workspace: { name, note, trusted, isConnected, previous },
}: {
  workspace: PackageWorkspace;
}): ReactElement {
  const state = trusted ? 'is read-only' : 'is shown from its recorded trace. None of its code has run';
  return (
    <Banner tone="info" text={`${name} ${state}.${note === '' ? '' : `  Note: “${note}”`}`}>
      {!trusted && <Button onClick={() => withTrust(() => {})}>Allow its code to run…</Button>}
      {isConnected && <Button onClick={() => askForServices(() => {})}>Services…</Button>}
      {previous !== null && (
        <Button onClick={() => openPath(previous).catch(complain)}>Back to {baseName(previous)}</Button>
      )}
    </Banner>
  );
}

function Notice(): ReactElement | null {
  const notice = useUi((ui) => ui.notice);
  useEffect(() => {
    if (notice?.tone !== 'info') return;
    const timer = setTimeout(() => useUi.setState({ notice: null }), NOTICE_MS);
    return () => clearTimeout(timer);
  }, [notice]);
  if (notice === null) return null;
  return (
    <div className="notice">
      <Banner tone={notice.tone} text={notice.text} onClose={() => useUi.setState({ notice: null })} />
    </div>
  );
}

export function App(): ReactElement {
  const ready = useSession((session) => session.ready);
  const workspace = useSession((session) => session.workspace);
  const lost = useConnection(({ online, failures }) => !online && failures > 1);
  const [dropping, setDropping] = useState(false);

  const carriesFile = (event: DragEvent): boolean => event.dataTransfer.types.includes('Files');
  const onDragOver = (event: DragEvent): void => {
    if (!carriesFile(event)) return;
    event.preventDefault();
    setDropping(true);
  };
  const onDrop = (event: DragEvent): void => {
    if (!carriesFile(event)) return;
    event.preventDefault();
    event.stopPropagation();
    setDropping(false);
    const [file] = event.dataTransfer.files;
    if (file) openDropped(file).catch(complain);
  };

  return (
    <div className="app" onDragOverCapture={onDragOver} onDropCapture={onDrop}>
      {ready && <Toolbar />}
      {lost && (
        <Banner
          tone="warning"
          text="The connection to Heddle was lost. Trying again… If Heddle was restarted, open the new address that it printed."
        />
      )}
      {workspace?.kind === 'package' && <PackageBanner workspace={workspace} />}
      {ready && (workspace === null ? <Start /> : <Dock />)}
      {workspace !== null && <StatusBar />}
      <Dialogs />
      <Notice />
      {dropping && (
        // biome-ignore lint/a11y/noStaticElementInteractions: it exists only during a drag; Open does the same by keyboard
        <div className="drop" onDragLeave={() => setDropping(false)}>
          Drop a replay package to open it
        </div>
      )}
    </div>
  );
}
