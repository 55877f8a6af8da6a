// Every command of the window, for its palette and keys and for a shell's menus. `Mod` is Command on macOS, else Ctrl.
// A key with no modifier that is not a function key acts only while no text is being edited.

export interface CommandInfo {
  readonly title: string;
  readonly group: 'File' | 'Run' | 'Step' | 'Schedule' | 'View';
  readonly keys: readonly string[];
}

const command = (group: CommandInfo['group'], title: string, ...keys: string[]): CommandInfo => ({
  group,
  title,
  keys,
});

export const COMMANDS = {
  'file.open': command('File', 'Open program or package…', 'Mod+O'),
  'file.openFolder': command('File', 'Open folder…', 'Mod+Shift+O'),
  'file.goTo': command('File', 'Go to file…', 'Mod+P'),
  'file.new': command('File', 'New file…'),
  'file.save': command('File', 'Save', 'Mod+S'),
  'file.revert': command('File', 'Discard unsaved changes'),
  'file.export': command('File', 'Export replay package…', 'Mod+E'),
  'file.start': command('File', 'Close and show the samples'),
  'run.run': command('Run', 'Run', 'Mod+Enter'),
  'run.explore': command('Run', 'Explore', 'Mod+Shift+Enter'),
  'run.exploreFromHere': command('Run', 'Explore from here', 'E'),
  'run.stop': command('Run', 'Stop', 'Mod+.'),
  'run.useFile': command('Run', 'Use the open file as the program'),
  'run.settings': command('Run', 'Program settings…'),
  'step.next': command('Step', 'Next step', 'ArrowRight'),
  'step.previous': command('Step', 'Previous step', 'ArrowLeft'),
  'step.nextInThread': command('Step', 'Next step of this thread', ']'),
  'step.previousInThread': command('Step', 'Previous step of this thread', '['),
  'step.nextSwitch': command('Step', 'Next switch', 'Shift+ArrowRight'),
  'step.previousSwitch': command('Step', 'Previous switch', 'Shift+ArrowLeft'),
  'step.start': command('Step', 'Go to the start', 'Home'),
  'step.end': command('Step', 'Go to the end', 'End'),
  'step.goTo': command('Step', 'Go to step…', 'G'),
  'step.continue': command('Step', 'Continue', 'F5'),
  'step.reverse': command('Step', 'Reverse continue', 'Shift+F5', 'Alt+F5'),
  'step.over': command('Step', 'Step over', 'F10'),
  'step.into': command('Step', 'Step into', 'F11'),
  'step.out': command('Step', 'Step out', 'Shift+F11'),
  'step.backOver': command('Step', 'Step back over', 'Shift+F10', 'Alt+F10'),
  'step.backInto': command('Step', 'Step back into', 'Alt+F11'),
  'step.backOut': command('Step', 'Step back out', 'Alt+Shift+F11'),
  'step.source': command('Step', 'Jump to the write that produced this value', 'J'),
  'step.threadBelow': command('Step', 'Focus the next thread', 'ArrowDown'),
  'step.threadAbove': command('Step', 'Focus the previous thread', 'ArrowUp'),
  'step.breakpoint': command('Step', 'Toggle breakpoint', 'F9'),
  'step.condition': command('Step', 'Conditional breakpoint…', 'Shift+F9'),
  'step.clearBreakpoints': command('Step', 'Remove all breakpoints and watchpoints'),
  'schedule.threadNext': command('Schedule', 'Run this thread next', 'N'),
  'schedule.undo': command('Schedule', 'Undo the last change to the schedules', 'U'),
  'schedule.rename': command('Schedule', 'Rename schedule', 'R'),
  'schedule.addToLibrary': command('Schedule', 'Add this bug to a library…'),
  'schedule.remove': command('Schedule', 'Remove schedule'),
  'view.palette': command('View', 'Show all commands', 'Mod+K', 'Mod+Shift+P', 'F1'),
  'view.zoomIn': command('View', 'Zoom the timeline in', 'W'),
  'view.zoomOut': command('View', 'Zoom the timeline out', 'S'),
  'view.panLeft': command('View', 'Pan the timeline left', 'A'),
  'view.panRight': command('View', 'Pan the timeline right', 'D'),
  'view.fit': command('View', 'Fit the run in the timeline', 'F'),
  'view.maximise': command('View', 'Give the timeline the whole window, or give it back', 'M'),
  'view.tasks': command('View', 'Show or hide this thread’s async tasks', 'T'),
  'view.editor': command('View', 'Focus the editor', 'I'),
  'view.story': command('View', 'Show Story', '1'),
  'view.communication': command('View', 'Show Communication', '2'),
  'view.exploration': command('View', 'Show Exploration', '3'),
  'view.races': command('View', 'Show Races', '4'),
  'view.compare': command('View', 'Show Compare', '5'),
  'view.output': command('View', 'Show Output', '6'),
  'view.modes': command('View', 'Show Modes', '7'),
  'view.theme': command('View', 'Switch between dark and light'),
  'view.systemTheme': command('View', 'Follow the system’s theme'),
  'view.resetLayout': command('View', 'Reset the layout'),
} satisfies Record<string, CommandInfo>;

export type CommandId = keyof typeof COMMANDS;
