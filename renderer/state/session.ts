import { create } from 'zustand';
import { DEFAULT_PREFERENCES, EMPTY_FOLDER } from '../../server/contract/defaults.ts';
import type { RunId, RunSummary, Sample, SessionState } from '../../server/contract/index.ts';
import type { FolderState, Preferences, Recent } from '../../server/contract/state.ts';
import { api } from './connection.ts';
import { complain } from './ui.ts';

interface Session extends SessionState {
  /** Whether the server has been heard from. */
  ready: boolean;
  samples: readonly Sample[];
  recents: readonly Recent[];
  preferences: Preferences;
  folder: FolderState;
  /** Counts changes to the folder's files, so that lists of them are fetched again. */
  filesRevision: number;
}

export const useSession = create<Session>(() => ({
  ready: false,
  generation: -1,
  workspace: null,
  runs: [],
  undo: null,
  activity: null,
  replaying: false,
  exploration: null,
  samples: [],
  recents: [],
  preferences: DEFAULT_PREFERENCES,
  folder: EMPTY_FOLDER,
  filesRevision: 0,
}));

export function setPreferences(change: Partial<Preferences>): void {
  useSession.setState(({ preferences }) => ({ preferences: { ...preferences, ...change } }));
  api.setPreferences(change).catch(complain);
}

export function setFolder(change: Partial<FolderState>): void {
  useSession.setState(({ folder }) => ({ folder: { ...folder, ...change } }));
  const { workspace } = useSession.getState();
  if (workspace?.kind === 'folder') api.setFolder({ root: workspace.root, change }).catch(complain);
}

export function filesChanged(): void {
  useSession.setState(({ filesRevision }) => ({ filesRevision: filesRevision + 1 }));
}

export function runOf(id: RunId | null): RunSummary | undefined {
  return useSession.getState().runs.find((run) => run.id === id);
}

/** Whether the program's code may be run: always in a folder, and in a package only once the user has agreed. */
export const mayRun = ({ workspace }: SessionState): boolean => workspace?.kind !== 'package' || workspace.trusted;

/** Most work is over in a moment, and saying so would only flicker. */
const NOTICEABLE_MS = 250;

/** What is running, once it has been running for long enough to be worth showing. */
export const useActivity = create<{ activity: string | null }>(() => ({ activity: null }));

let noticing: ReturnType<typeof setTimeout> | undefined;
useSession.subscribe(({ activity }, before) => {
  if (activity === before.activity) return;
  clearTimeout(noticing);
  if (activity === null) useActivity.setState({ activity });
  else noticing = setTimeout(() => useActivity.setState({ activity }), NOTICEABLE_MS);
});
