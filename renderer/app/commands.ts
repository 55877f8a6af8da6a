import type { CommandId } from '../../server/contract/commands.ts';
import { shell } from '../bridge.ts';
import { revertDocument, saveDocument } from '../editor/documents.ts';
import { isEditable, openFile, useEditor } from '../editor/tabs.ts';
import { api } from '../state/connection.ts';
import { seek, useCursor } from '../state/cursor.ts';
import { closeWorkspace, openPath } from '../state/lifecycle.ts';
import { baseName, isProgram } from '../state/paths.ts';
import { branch, explore, removeRun, runProgram, undo, withTrust } from '../state/schedules.ts';
import { filesChanged, runOf, setFolder, setPreferences, useSession } from '../state/session.ts';
import {
  focusNeighbour,
  jumpToSource,
  setBreakpoint,
  stepBy,
  stepInThread,
  stepToSwitch,
  travel,
} from '../state/stepping.ts';
import { useTheme } from '../state/theme.ts';
import { complain, notify, showDialog, useUi } from '../state/ui.ts';
import { fitRun, panBy, toggleTasks, zoomBy } from '../timeline/viewport.ts';
import { type PanelId, resetLayout, showPanel, toggleMaximised } from './layout.ts';

/** What must be so for a command to be available. */
type Need = 'nothing' | 'workspace' | 'folder' | 'file' | 'idle' | 'busy' | 'run' | 'idleRun' | 'bug' | 'undo';

const ZOOM_STEP = 1.6;
const PAN_SHARE = 0.2;

const activeFile = (): string => useEditor.getState().active as string;
const shownRun = (): number => useCursor.getState().run as number;

async function open(folder: boolean): Promise<void> {
  if (shell === undefined) return showDialog({ kind: 'open', folder });
  const path = await shell.chooseToOpen(folder ? 'folder' : 'file');
  if (path !== null) await openPath(path);
}

function breakpointAt(line: number, file = activeFile()): string | undefined {
  return useSession.getState().folder.breakpoints.find((point) => point.file === file && point.line === line)
    ?.condition;
}

export function toggleBreakpoint(line: number): void {
  setBreakpoint(activeFile(), line, breakpointAt(line) === undefined ? '' : null);
}

export function editCondition(line: number, file = activeFile()): void {
  showDialog({
    kind: 'prompt',
    title: `Breakpoint at ${baseName(file)}:${line}`,
    label: 'Stop only when this expression is true',
    value: breakpointAt(line, file) ?? '',
    action: 'Set',
    submit: (condition) => setBreakpoint(file, line, condition.trim()),
  });
}

function newFile(): void {
  const submit = async (name: string): Promise<void> => {
    const { saved } = await api.save({ path: name, text: '', base: null });
    if (!saved) throw new Error(`${name} exists already.`);
    filesChanged();
    const entry = (await api.list({ path: `${name}/..` })).find((other) => other.name === baseName(name));
    if (entry) openFile(entry.path);
  };
  showDialog({
    kind: 'prompt',
    title: 'New file',
    label: 'Its path in the folder',
    value: '',
    action: 'Create',
    submit,
  });
}

function goToStep(): void {
  const submit = (text: string): void => {
    const step = Number(text.replaceAll(',', ''));
    const { trace } = useCursor.getState();
    if (text.trim() === '' || !Number.isInteger(step) || step < 0 || step > (trace?.length ?? 0)) {
      throw new Error(`Give a number from 0 to ${trace?.length}.`);
    }
    seek(step);
  };
  showDialog({ kind: 'prompt', title: 'Go to step', label: 'Step', value: '', action: 'Go', submit });
}

function addToLibrary(): void {
  const submit = async (library: string): Promise<void> => {
    notify(await api.addToLibrary({ run: shownRun(), path: library }));
    setFolder({ library });
    filesChanged();
  };
  showDialog({
    kind: 'prompt',
    title: 'Add this bug to a library',
    label: 'A deterministic run that avoids the library is steered round the bug. Its file:',
    value: useSession.getState().folder.library,
    action: 'Add',
    submit,
  });
}

function chooseActiveFile(): void {
  if (!isProgram(activeFile()) || !isEditable(activeFile())) notify(`${baseName(activeFile())} cannot be run.`);
  else setFolder({ program: activeFile() });
}

const panel = (id: PanelId): [Need, () => void] => ['workspace', () => showPanel(id)];

const ACTIONS: Record<CommandId, [Need, () => unknown]> = {
  'file.open': ['nothing', () => open(false)],
  'file.openFolder': ['nothing', () => open(true)],
  'file.goTo': ['workspace', () => showDialog({ kind: 'palette', mode: 'files' })],
  'file.new': ['folder', newFile],
  'file.save': ['file', () => saveDocument(activeFile())],
  'file.revert': ['file', () => isEditable(activeFile()) && revertDocument(activeFile())],
  'file.export': ['idleRun', () => showDialog({ kind: 'export', run: shownRun() })],
  'file.start': ['workspace', closeWorkspace],
  'run.run': ['idle', runProgram],
  'run.explore': ['idle', () => explore(false)],
  'run.exploreFromHere': ['idleRun', () => explore(true)],
  'run.stop': ['busy', () => api.stop({})],
  'run.useFile': ['file', chooseActiveFile],
  'run.settings': ['workspace', () => showDialog({ kind: 'settings' })],
  'step.next': ['run', () => stepBy(1)],
  'step.previous': ['run', () => stepBy(-1)],
  'step.nextInThread': ['run', () => stepInThread(1)],
  'step.previousInThread': ['run', () => stepInThread(-1)],
  'step.nextSwitch': ['run', () => stepToSwitch(1)],
  'step.previousSwitch': ['run', () => stepToSwitch(-1)],
  'step.start': ['run', () => seek(0)],
  'step.end': ['run', () => seek(Number.MAX_SAFE_INTEGER)],
  'step.goTo': ['run', goToStep],
  'step.continue': ['workspace', () => (useCursor.getState().trace ? travel('continue', 1) : runProgram())],
  'step.reverse': ['run', () => travel('continue', -1)],
  'step.over': ['run', () => travel('over', 1)],
  'step.into': ['run', () => travel('into', 1)],
  'step.out': ['run', () => travel('out', 1)],
  'step.backOver': ['run', () => travel('over', -1)],
  'step.backInto': ['run', () => travel('into', -1)],
  'step.backOut': ['run', () => travel('out', -1)],
  'step.source': ['run', jumpToSource],
  'step.threadBelow': ['run', () => focusNeighbour(1)],
  'step.threadAbove': ['run', () => focusNeighbour(-1)],
  'step.breakpoint': ['file', () => toggleBreakpoint(useEditor.getState().caretLine)],
  'step.condition': ['file', () => editCondition(useEditor.getState().caretLine)],
  'step.clearBreakpoints': [
    'workspace',
    () => [setFolder({ breakpoints: [] }), useCursor.setState({ watchpoints: [] })],
  ],
  'schedule.threadNext': [
    'idleRun',
    () => branch({ type: 'move', step: useCursor.getState().cursor.step, actor: useCursor.getState().cursor.thread }),
  ],
  'schedule.undo': ['undo', undo],
  'schedule.rename': ['run', () => [showPanel('schedules'), useUi.setState({ renaming: shownRun() })]],
  'schedule.addToLibrary': ['bug', addToLibrary],
  'schedule.remove': ['run', () => removeRun(shownRun())],
  'view.palette': ['nothing', () => showDialog({ kind: 'palette', mode: 'commands' })],
  'view.zoomIn': ['run', () => zoomBy(ZOOM_STEP)],
  'view.zoomOut': ['run', () => zoomBy(1 / ZOOM_STEP)],
  'view.panLeft': ['run', () => panBy(-PAN_SHARE)],
  'view.panRight': ['run', () => panBy(PAN_SHARE)],
  'view.fit': ['run', fitRun],
  'view.maximise': ['workspace', () => toggleMaximised('timeline')],
  'view.tasks': ['run', () => withTrust(() => toggleTasks(useCursor.getState().cursor.thread))],
  'view.editor': ['file', () => document.querySelector<HTMLElement>('.code [role=textbox]')?.focus()],
  'view.story': panel('story'),
  'view.communication': panel('communication'),
  'view.exploration': panel('exploration'),
  'view.races': panel('races'),
  'view.compare': panel('compare'),
  'view.output': panel('output'),
  'view.modes': panel('modes'),
  'view.theme': ['nothing', () => setPreferences({ theme: useTheme.getState().theme === 'dark' ? 'light' : 'dark' })],
  'view.systemTheme': ['nothing', () => setPreferences({ theme: 'system' })],
  'view.resetLayout': ['workspace', resetLayout],
};

export function isAvailable(id: CommandId): boolean {
  const { workspace, activity, replaying, undo } = useSession.getState();
  const hasRun = useCursor.getState().trace !== null;
  const met: Record<Need, boolean> = {
    nothing: true,
    workspace: workspace !== null,
    folder: workspace?.kind === 'folder',
    file: workspace !== null && useEditor.getState().active !== null,
    idle: workspace !== null && activity === null,
    busy: activity !== null || replaying,
    run: hasRun,
    idleRun: hasRun && activity === null,
    bug: workspace?.kind === 'folder' && runOf(useCursor.getState().run)?.minimised === true,
    undo: undo !== null,
  };
  return met[ACTIONS[id][0]];
}

/** Ignores an id that is unknown or not available now. */
export function runCommand(id: string): void {
  if (!Object.hasOwn(ACTIONS, id) || !isAvailable(id as CommandId)) return;
  Promise.resolve(ACTIONS[id as CommandId][1]()).catch(complain);
}
