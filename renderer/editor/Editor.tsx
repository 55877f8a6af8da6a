import { FileCode, Lock, Play, X } from 'lucide-react';
import { lazy, type ReactElement, Suspense, useEffect } from 'react';
import { Banner } from '../controls/Banner.tsx';
import { Button } from '../controls/Button.tsx';
import { Empty } from '../controls/Empty.tsx';
import { useCursor } from '../state/cursor.ts';
import { baseName, isProgram, relativeTo } from '../state/paths.ts';
import { useRemote } from '../state/remote.ts';
import { runProgram } from '../state/schedules.ts';
import { setFolder, useSession } from '../state/session.ts';
import { useUi } from '../state/ui.ts';
import { useAnnotations, useFocusedLocation } from './annotations.ts';
import { isDirty, revertDocument, saveDocument, useDocuments } from './documents.ts';
import { closeFile, isEditable, openFile, useEditor } from './tabs.ts';
import './Editor.css';

const Code = lazy(() => import('./Code.tsx'));

function Tab({ path, active }: { path: string; active: boolean }): ReactElement {
  const dirty = useDocuments((state) => isDirty(state.documents[path]));
  const root = useSession((session) => session.workspace?.root ?? '');
  const name = baseName(path);
  const dependency = /node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)(?!.*node_modules)/.exec(relativeTo(root, path))?.[1];
  return (
    <div className="editor-tab" data-active={active} data-dirty={dirty}>
      <button type="button" title={relativeTo(root, path)} aria-current={active} onClick={() => openFile(path)}>
        {isEditable(path) ? <FileCode /> : <Lock aria-label="Read-only" />}
        {name}
        {dependency && <span className="faint">{dependency}</span>}
      </button>
      <button
        type="button"
        className="editor-tab-close"
        aria-label={dirty ? `Close ${name} (unsaved)` : `Close ${name}`}
        onClick={() => closeFile(path)}
      >
        <X />
      </button>
    </div>
  );
}

/** Offered for a file that is neither the program nor a part of it. */
function RunThis({ path }: { path: string }): ReactElement | null {
  const isOther = useSession(
    ({ folder, activity }) => activity === null && folder.program !== null && folder.program !== path,
  );
  if (!isOther) return null;
  const run = (): void => {
    setFolder({ program: path });
    runProgram();
  };
  return (
    <Button icon={Play} look="quiet" title="Make this file the program, and run it" onClick={run}>
      Run this file
    </Button>
  );
}

function Conflict({ path, gone }: { path: string; gone: boolean }): ReactElement {
  return (
    <Banner tone="warning" text={`${baseName(path)} has ${gone ? 'been deleted' : 'changed'} on disk.`}>
      <Button onClick={() => saveDocument(path, true)}>{gone ? 'Save it again' : 'Overwrite with mine'}</Button>
      {!gone && <Button onClick={() => revertDocument(path)}>Take the disk’s</Button>}
    </Banner>
  );
}

export function Editor(): ReactElement {
  const tabs = useEditor((state) => state.tabs);
  const path = useEditor((state) => state.active);
  const showRecorded = useEditor((state) => state.showRecorded);
  const document = useDocuments((state) => (path === null ? undefined : state.documents[path]));
  const failure = useDocuments((state) => (path === null ? undefined : state.failures[path]));
  const run = useCursor((state) => state.run);
  const root = useSession((session) => session.workspace?.root ?? '');
  const runProblem = useUi((ui) => ui.runProblem);

  const source = useRemote('source', run === null || path === null ? null : { run, path }).data;
  const recordedText = source?.path === path ? source.text : undefined;
  const editable = path !== null && isEditable(path);
  const outdated =
    editable && typeof recordedText === 'string' && document !== undefined && recordedText !== document.text;
  const recorded = !editable || (outdated && showRecorded);
  const text = recorded ? recordedText : document?.text;
  const annotations = useAnnotations(path, recorded || !outdated);

  const location = useFocusedLocation();
  const [file, line] = [location?.file, location?.line];
  const cursor = useCursor((state) => state.cursor);
  // biome-ignore lint/correctness/useExhaustiveDependencies: each move of the cursor brings its line back into view
  useEffect(() => {
    if (file !== undefined) openFile(file, line);
  }, [file, line, cursor]);

  const unavailable =
    failure ?? (recorded && (run === null || recordedText === null) ? 'No run has read this file.' : '');
  return (
    <section className="editor-pane" aria-label="Editor">
      <nav className="editor-tabs" aria-label="Open files">
        {tabs.map((tab) => (
          <Tab key={tab} path={tab} active={tab === path} />
        ))}
        {editable && isProgram(path) && typeof recordedText !== 'string' && <RunThis path={path} />}
      </nav>
      {runProblem && (
        <Banner
          tone="error"
          text={relativeTo(root, runProblem.message)}
          onClose={() => useUi.setState({ runProblem: null })}
        />
      )}
      {path !== null && document?.conflict && <Conflict path={path} gone={document.conflict.version === null} />}
      {outdated && !runProblem && (
        <Banner
          tone="info"
          text={recorded ? 'Showing the older source of this trace.' : 'This trace was made from older source.'}
        >
          <Button onClick={() => useEditor.setState({ showRecorded: !recorded })}>
            {recorded ? 'Back to the file' : 'Show that source'}
          </Button>
          <Button onClick={runProgram}>Run again</Button>
        </Banner>
      )}
      <div className="editor-body">
        <Suspense>
          <Code path={path ?? ''} text={text ?? null} recorded={recorded} annotations={annotations} />
        </Suspense>
        {path === null && <Empty title="No file is open">Pick one under Files.</Empty>}
        {path !== null && unavailable && <Empty title={`Cannot show ${baseName(path)}`}>{unavailable}</Empty>}
      </div>
    </section>
  );
}
