/** What a desktop shell may put on `window.heddleShell`. In a browser it is absent, and the page has its own dialogs. */
export interface ShellBridge {
  /** A native open dialog. Resolves to the chosen path, or null if cancelled. */
  chooseToOpen(kind: 'folder' | 'file'): Promise<string | null>;
  /** A native save dialog, after which the shell writes `bytes`. Resolves to the path, or null if cancelled. */
  savePackage(suggestedName: string, bytes: Uint8Array): Promise<string | null>;
  /** A menu item was picked. The ids are those of `COMMANDS` in server/contract/commands.ts. */
  onCommand(listener: (id: string) => void): void;
  /** The system asks for a path to be opened: a double click, a recent document, a second instance. */
  onOpen(listener: (path: string) => void): void;
  /** The page has opened this path, for the shell's list of recent documents. */
  opened(path: string): void;
}
