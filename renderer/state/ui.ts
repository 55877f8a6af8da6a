import { create } from 'zustand';
import type { Problem, RunId } from '../../server/contract/index.ts';
import { toProblem } from './connection.ts';

export type Dialog =
  | { kind: 'palette'; mode: 'commands' | 'files' }
  | { kind: 'open'; folder: boolean }
  | { kind: 'export'; run: RunId }
  | { kind: 'settings' }
  | { kind: 'trust'; proceed: () => void }
  | { kind: 'services'; addresses: readonly string[]; proceed: (reset: string, password: string) => void }
  | { kind: 'prompt'; title: string; label: string; value: string; action: string; submit: (text: string) => unknown }
  | { kind: 'confirm'; title: string; text: string; action: string; proceed: () => void };

export interface Notice {
  readonly tone: 'info' | 'error';
  readonly text: string;
}

interface UiState {
  dialog: Dialog | null;
  notice: Notice | null;
  /** Why the program could not be run, shown above the editor. */
  runProblem: Problem | null;
  /** The schedule whose name is being edited. */
  renaming: RunId | null;
}

export const useUi = create<UiState>(() => ({ dialog: null, notice: null, runProblem: null, renaming: null }));

export const showDialog = (dialog: Dialog): void => useUi.setState({ dialog });
export const closeDialog = (): void => useUi.setState({ dialog: null });
export const notify = (text: string): void => useUi.setState({ notice: { tone: 'info', text } });

/** Shows an error that has no better place. */
export function complain(error: unknown): void {
  const { code, message } = toProblem(error);
  // The connection has a banner of its own.
  if (code !== 'unreachable')
    useUi.setState({ notice: { tone: code === 'stopped' ? 'info' : 'error', text: message } });
}
