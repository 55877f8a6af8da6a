import { create } from 'zustand';
import { baseName, isInside } from '../state/paths.ts';
import { setFolder, useSession } from '../state/session.ts';
import { showDialog } from '../state/ui.ts';
import { dropDocument, isDirty, loadDocument, useDocuments } from './documents.ts';

interface EditorState {
  tabs: readonly string[];
  active: string | null;
  /** A line to bring into view. A new object each time, so that the same line can be asked for twice. */
  reveal: { readonly file: string; readonly line: number } | null;
  /** Show the source that the run was made from, in place of the file as it is now. */
  showRecorded: boolean;
  /** The line of the text caret. */
  caretLine: number;
}

export const useEditor = create<EditorState>(() => ({
  tabs: [],
  active: null,
  reveal: null,
  showRecorded: false,
  caretLine: 1,
}));

/** Whether the file can be read from the opened folder. Any other is shown as a run recorded it. */
export function isEditable(path: string): boolean {
  const { workspace } = useSession.getState();
  return workspace?.kind === 'folder' && isInside(workspace.root, path);
}

function setTabs(tabs: readonly string[]): void {
  useEditor.setState({ tabs });
  setFolder({ tabs: tabs.filter(isEditable).slice(-100) });
}

export function restoreTabs(paths: readonly string[], first: string | null): void {
  const tabs = [...new Set(first === null ? paths : [...paths, first])];
  useEditor.setState({ tabs, active: first ?? tabs[0] ?? null, reveal: null, showRecorded: false });
  for (const path of tabs.filter(isEditable)) void loadDocument(path);
}

export function openFile(file: string, line?: number): void {
  const { tabs } = useEditor.getState();
  if (!tabs.includes(file)) setTabs([...tabs, file]);
  useEditor.setState({ active: file, reveal: line === undefined ? null : { file, line } });
  if (isEditable(file)) void loadDocument(file);
}

export function closeFile(path: string): void {
  const proceed = (): void => {
    const { tabs, active } = useEditor.getState();
    const left = tabs.filter((tab) => tab !== path);
    setTabs(left);
    if (active === path) useEditor.setState({ active: left[Math.max(0, tabs.indexOf(path) - 1)] ?? null });
    dropDocument(path);
  };
  if (!isDirty(useDocuments.getState().documents[path])) {
    proceed();
    return;
  }
  const text = `${baseName(path)} has changes that have not been saved.`;
  showDialog({ kind: 'confirm', title: 'Discard changes?', text, action: 'Discard', proceed });
}
