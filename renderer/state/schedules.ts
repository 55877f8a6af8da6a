import type { Change, ModeSettings, RunId } from '../../server/contract/index.ts';
import { showPanel } from '../app/layout.ts';
import { saveAll } from '../editor/documents.ts';
import { openFile, useEditor } from '../editor/tabs.ts';
import { api, toProblem } from './connection.ts';
import { refresh, selectRun, useCursor } from './cursor.ts';
import { isProgram } from './paths.ts';
import { mayRun, runOf, setFolder, useSession } from './session.ts';
import { complain, notify, showDialog, useUi } from './ui.ts';

// What makes and removes schedules: running, exploring, branching, undoing.

/** Does `action` now, or after the user agrees if it would run the code of a package. */
export function withTrust(action: () => void): void {
  if (mayRun(useSession.getState())) {
    action();
    return;
  }
  const { generation } = useSession.getState();
  const proceed = (): void => {
    api.trust({ generation }).then(() => {
      refresh();
      action();
    }, complain);
  };
  showDialog({ kind: 'trust', proceed });
}

/** Asks whether new schedules may reach the real services of the open package, and then does `action`. */
export function askForServices(action: () => void): void {
  const { generation, workspace } = useSession.getState();
  const proceed = (reset: string, password: string): void => {
    api.allowServices({ generation, reset, password }).then(action, complain);
  };
  showDialog({ kind: 'services', addresses: workspace?.kind === 'package' ? workspace.services : [], proceed });
}

/** For an action that makes a new schedule, which a package's recorded replies do not cover. */
function withServices(action: () => void): void {
  withTrust(() => {
    const { workspace } = useSession.getState();
    if (workspace?.kind === 'package' && workspace.services.length > 0 && !workspace.isConnected)
      askForServices(action);
    else action();
  });
}

/** The file that Run and Explore start from. */
export function programFile(): string | null {
  const { workspace, folder } = useSession.getState();
  const { active } = useEditor.getState();
  if (workspace?.kind === 'package') return workspace.entry;
  return folder.program ?? (active !== null && isProgram(active) ? active : null);
}

/** Saves, then runs the program's code, and shows any reason that it cannot be run where it arose. */
export function launch(work: (program: { file: string; args: string[] }) => Promise<void>): void {
  withServices(async () => {
    const file = programFile();
    if (file === null) {
      notify('Open a JavaScript or TypeScript file to run.');
      return;
    }
    useUi.setState({ runProblem: null });
    if (!(await saveAll())) return;
    setFolder({ program: file });
    try {
      await work({ file, args: useSession.getState().folder.args });
    } catch (error) {
      const problem = toProblem(error);
      if (problem.code === 'stopped' || problem.code === 'unreachable') complain(problem);
      else useUi.setState({ runProblem: problem });
      if (problem.location) openFile(problem.location.file, problem.location.line);
    }
  });
}

export function runUnder(settings: ModeSettings): void {
  launch(async (program) => selectRun(await api.run({ ...program, ...settings })));
}

export const runProgram = (): void => runUnder({ mode: 'default', builder: 'count', quantum: null, avoid: null });

export function explore(fromCursor: boolean): void {
  launch(async (program) => {
    const { preferences, folder } = useSession.getState();
    const { run, cursor, watchpoints } = useCursor.getState();
    showPanel('exploration');
    const found = await api.explore({
      ...program,
      strategy: preferences.strategy,
      seconds: preferences.seconds,
      from: fromCursor && run !== null ? { run, step: cursor.step } : null,
      breakpoints: folder.breakpoints,
      watch: run === null ? null : { run, places: [...watchpoints] },
    });
    if (found === null) return;
    await selectRun(found);
    showPanel('story');
  });
}

/** Minimises a failing run, and shows the story of the result. */
export function explain(run: RunId): void {
  withServices(() => void api.explain({ run }).then(selectRun, complain));
}

export function branch(change: Change): void {
  const { run, cursor } = useCursor.getState();
  if (run === null) return;
  withServices(async () => {
    try {
      const result = await api.branch({ run, change, from: cursor });
      if (result.outcome === 'prevented') {
        useCursor.setState({ remark: { tone: 'prevented', text: result.reason, step: result.step ?? undefined } });
        return;
      }
      await selectRun(result.run, result.cursor);
    } catch (error) {
      complain(error);
    }
  });
}

export async function undo(): Promise<void> {
  const shown = await api.undo({}).catch(complain);
  if (shown) await selectRun(shown.run, shown.cursor);
}

export function removeRun(run: RunId): void {
  const name = runOf(run)?.name;
  api.remove({ run }).then(() => notify(`Removed “${name}”. Press U to undo.`), complain);
}
