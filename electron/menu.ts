import type { MenuItemConstructorOptions as Item } from 'electron';
import { COMMANDS, type CommandInfo } from '../server/contract/commands.ts';

export interface MenuActions {
  command(id: string): void;
  open(path: string): void;
  clearRecents(): void;
}

const SEPARATOR: Item = { type: 'separator' };

/** Only keys that never mean typing: macOS gives a menu every key that the page did not claim. */
function acceleratorOf({ keys }: CommandInfo): string | undefined {
  const key = keys.find((each) => /^Mod\+|F\d+$/.test(each));
  return key?.replace('Mod', 'CommandOrControl');
}

/** The application menu, made from the window's own list of commands. */
export function menuTemplate(system: NodeJS.Platform, recents: readonly string[], actions: MenuActions): Item[] {
  const group = (name: CommandInfo['group']): Item[] =>
    Object.entries(COMMANDS)
      .filter(([, command]) => command.group === name)
      .map(([id, command]) => ({
        id,
        label: command.title,
        // The page handles the keys, so that they work the same in a browser. The menu only shows them.
        accelerator: acceleratorOf(command),
        registerAccelerator: false,
        click: () => actions.command(id),
      }));
  const recent: Item = {
    label: 'Open recent',
    enabled: recents.length > 0,
    submenu: [
      ...recents.map((path): Item => ({ label: path.replaceAll('&', '&&'), click: () => actions.open(path) })),
      SEPARATOR,
      { label: 'Clear the list', click: () => actions.clearRecents() },
    ],
  };
  const isMac = system === 'darwin';
  const zoom: Item[] = [{ role: 'zoomIn' }, { role: 'zoomOut' }, { role: 'resetZoom' }];
  return [
    ...(isMac ? [{ role: 'appMenu' } as const] : []),
    {
      label: '&File',
      submenu: [...group('File').toSpliced(2, 0, recent), SEPARATOR, { role: isMac ? 'close' : 'quit' }],
    },
    { role: 'editMenu' },
    { label: '&Run', submenu: group('Run') },
    { label: '&Step', submenu: group('Step') },
    { label: 'S&chedule', submenu: group('Schedule') },
    // Full screen has a menu item on macOS alone: elsewhere its key is F11, which is Step into.
    {
      label: '&View',
      submenu: [...group('View'), SEPARATOR, ...zoom, ...(isMac ? [{ role: 'togglefullscreen' } as const] : [])],
    },
    { role: 'windowMenu' },
  ];
}
