import { create } from 'zustand';
import type { Draft } from '../../server/contract/state.ts';
import { api, toProblem } from '../state/connection.ts';
import { baseName } from '../state/paths.ts';
import { filesChanged } from '../state/session.ts';
import { complain, useUi } from '../state/ui.ts';

const DRAFT_DELAY_MS = 300;

/** A file of the opened folder, as it is being edited. */
export interface Document {
  readonly text: string;
  /** The text on disk at version `base`. Null for a draft whose base is no longer there. */
  readonly saved: string | null;
  readonly base: string;
  /** The file has changed on disk under unsaved edits: its version there, or null if it is gone. */
  readonly conflict?: { readonly version: string | null };
}

export const useDocuments = create(() => ({
  documents: {} as Readonly<Record<string, Document>>,
  /** Why a file cannot be shown. */
  failures: {} as Readonly<Record<string, string>>,
}));

export const isDirty = (document: Document | undefined): boolean =>
  document !== undefined && document.text !== document.saved;

let drafts: Record<string, Draft> = {};
const unstored = new Set<string>();
let storing: ReturnType<typeof setTimeout> | undefined;

const documentOf = (path: string): Document | undefined => useDocuments.getState().documents[path];

function put(path: string, document: Document): void {
  useDocuments.setState(({ documents, failures: { [path]: _gone, ...failures } }) => ({
    documents: { ...documents, [path]: document },
    failures,
  }));
}

export function resetDocuments(stored: Record<string, Draft>): void {
  drafts = { ...stored };
  unstored.clear();
  useDocuments.setState({ documents: {}, failures: {} });
}

export async function loadDocument(path: string): Promise<void> {
  if (documentOf(path) !== undefined) return;
  const draft = drafts[path];
  try {
    const { text, version } = await api.read({ path });
    if (documentOf(path) !== undefined) return;
    if (draft === undefined || draft.text === text) put(path, { text, saved: text, base: version });
    else if (draft.base === version) put(path, { ...draft, saved: text });
    else put(path, { ...draft, saved: null, conflict: { version } });
  } catch (error) {
    const { code, message } = toProblem(error);
    if (draft !== undefined && code === 'not-found') put(path, { ...draft, saved: null, conflict: { version: null } });
    else useDocuments.setState(({ failures }) => ({ failures: { ...failures, [path]: message } }));
  }
}

export function editDocument(path: string, text: string): void {
  const document = documentOf(path);
  if (document === undefined || document.text === text) return;
  put(path, { ...document, text });
  unstored.add(path);
  storing ??= setTimeout(flushDrafts, DRAFT_DELAY_MS);
}

/** Hands unsaved text to the server to keep. What it cannot take now is tried again when the connection is back. */
export function flushDrafts(): void {
  clearTimeout(storing);
  storing = undefined;
  for (const path of [...unstored]) {
    const document = documentOf(path);
    const draft = document && isDirty(document) ? { text: document.text, base: document.base } : null;
    unstored.delete(path);
    api.setDraft({ path, draft }).catch((error) => {
      unstored.add(path);
      complain(error);
    });
  }
}

/** Returns whether the file now holds the text. `overwrite` is the user's answer to a conflict. */
export async function saveDocument(path: string, overwrite = false): Promise<boolean> {
  const document = documentOf(path);
  if (document === undefined || (!isDirty(document) && !overwrite)) return true;
  const base = overwrite && document.conflict ? document.conflict.version : document.base;
  try {
    const result = await api.save({ path, text: document.text, base });
    const { text } = documentOf(path) ?? document;
    if (!result.saved) {
      put(path, { ...document, text, conflict: { version: result.version } });
      useUi.setState({ notice: { tone: 'error', text: `${baseName(path)} has changed on disk, and was not saved.` } });
      return false;
    }
    put(path, { text, saved: document.text, base: result.version });
    forgetDraft(path);
    return true;
  } catch (error) {
    complain(error);
    return false;
  }
}

export async function saveAll(): Promise<boolean> {
  const results = await Promise.all(Object.keys(useDocuments.getState().documents).map((path) => saveDocument(path)));
  return results.every(Boolean);
}

function forgetDraft(path: string): void {
  delete drafts[path];
  unstored.add(path);
  flushDrafts();
}

/** Forgets a document along with its unsaved changes. */
export function dropDocument(path: string): void {
  const wasDirty = isDirty(documentOf(path));
  useDocuments.setState(({ documents: { [path]: _gone, ...documents } }) => ({ documents }));
  if (wasDirty) forgetDraft(path);
}

export async function revertDocument(path: string): Promise<void> {
  dropDocument(path);
  await loadDocument(path);
}

/** Takes up outside changes to files with no unsaved edits, and flags the rest. */
export async function checkDisk(): Promise<void> {
  const before = useDocuments.getState().documents;
  const paths = Object.keys(before);
  const versions = await api.versions({ paths }).catch(() => []);
  for (const [index, version] of versions.entries()) {
    const path = paths[index];
    const document = before[path];
    const known = document.conflict ? document.conflict.version : document.base;
    if (version === known || documentOf(path) !== document) continue;
    const fresh = isDirty(document) ? undefined : await api.read({ path }).catch(() => undefined);
    if (documentOf(path) !== document) continue;
    if (fresh) put(path, { text: fresh.text, saved: fresh.text, base: fresh.version });
    else put(path, { ...document, conflict: version === document.base ? undefined : { version } });
    filesChanged();
  }
}
