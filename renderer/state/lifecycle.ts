import type { SessionState } from '../../server/contract/index.ts';
import { shell } from '../bridge.ts';
import { checkDisk, flushDrafts, resetDocuments } from '../editor/documents.ts';
import { restoreTabs } from '../editor/tabs.ts';
import { api, connect } from './connection.ts';
import { clearRun, refresh, selectRun, useCursor } from './cursor.ts';
import { runProgram } from './schedules.ts';
import { filesChanged, setFolder, useSession } from './session.ts';
import { closeDialog, complain, useUi } from './ui.ts';

// Keeps the page in step with the server's session: at the start, after a lost connection, and when it opens things.

const DISK_CHECK_MS = 2000;

let greeting = Promise.resolve();

function greet(): Promise<void> {
  greeting = greeting.then(load).catch(complain);
  return greeting;
}

async function load(): Promise<void> {
  const { session, samples, recents, preferences, folder, drafts, warning } = await api.hello({});
  const before = useSession.getState();
  const sameFolder = before.workspace?.kind === 'folder' && before.workspace.root === session.workspace?.root;
  if (session.generation === before.generation) {
    receive(session);
    flushDrafts();
    refresh();
    return;
  }
  // Run ids mean nothing in another session, but text being edited in the same folder stays.
  clearRun();
  useCursor.setState({ watchpoints: [] });
  if (before.ready) closeDialog();
  useUi.setState({ runProblem: null, notice: warning === null ? null : { tone: 'error', text: warning } });
  if (sameFolder) flushDrafts();
  else resetDocuments(drafts);
  useSession.setState({ ...session, samples, recents, preferences, folder, ready: true });

  const { workspace, runs } = session;
  document.title = workspace === null ? 'Heddle' : `${workspace.name} – Heddle`;
  if (workspace === null) return;
  if (workspace.entry !== null && runs.length === 0) setFolder({ program: workspace.entry });
  restoreTabs([...folder.tabs, ...Object.keys(drafts)], workspace.entry ?? folder.program);
  const first = runs.find((run) => run.status !== 'ok') ?? runs.at(-1);
  if (first) await selectRun(first.id);
}

function receive(session: SessionState): void {
  const before = useSession.getState();
  if (session.generation !== before.generation) {
    if (before.ready) void greet();
    return;
  }
  useSession.setState(session);
  const { run } = useCursor.getState();
  const present = (id: number | null | undefined): boolean => session.runs.some((other) => other.id === id);
  if (run === null || present(run)) return;
  const parent = before.runs.find(({ id }) => id === run)?.parent;
  const fallback = present(parent) ? parent : session.runs.at(-1)?.id;
  if (typeof fallback === 'number') void selectRun(fallback, useCursor.getState().cursor.step);
  else clearRun();
}

export function startSession(): void {
  connect({ session: receive }, () => void greet());
  shell?.onOpen((path) => void greeting.then(() => openPath(path)).catch(complain));
  const lookOutside = (): void => {
    if (document.hidden || useSession.getState().workspace?.kind !== 'folder') return;
    void checkDisk();
  };
  setInterval(lookOutside, DISK_CHECK_MS);
  addEventListener('focus', () => {
    lookOutside();
    filesChanged();
  });
  addEventListener('pagehide', flushDrafts);
}

async function switchTo(open: () => Promise<unknown>): Promise<void> {
  flushDrafts();
  await open();
  await greet();
}

export async function openPath(path: string): Promise<void> {
  await switchTo(() => api.open({ path }));
  shell?.opened(path);
}

export async function openDropped(file: File): Promise<void> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  await switchTo(() => api.openPackage({ name: file.name, bytes }));
}

export async function openSample(id: string): Promise<void> {
  await switchTo(() => api.openSample({ id }));
  runProgram();
}

export const closeWorkspace = (): Promise<void> => switchTo(() => api.close({}));
