import type * as Electron from 'electron';

// The part of Electron that the shell uses, in Electron's own types. Tests supply a fake of the same shape.

export type Contents = Pick<Electron.WebContents, 'on' | 'send' | 'setWindowOpenHandler' | 'mainFrame'>;

export interface Window
  extends Pick<
    Electron.BrowserWindow,
    | 'loadURL'
    | 'show'
    | 'focus'
    | 'restore'
    | 'maximize'
    | 'isMinimized'
    | 'isMaximized'
    | 'getNormalBounds'
    | 'on'
    | 'once'
  > {
  readonly webContents: Contents;
}

export type ServerProcess = Pick<Electron.UtilityProcess, 'on' | 'once' | 'postMessage'>;

export interface Platform {
  readonly system: NodeJS.Platform;
  /** The command line without the executable and, in a checkout, the app's folder. */
  readonly args: readonly string[];
  readonly cwd: string;
  /** The folder with dist/ and assets/ in it. */
  readonly root: string;
  readonly app: Pick<
    Electron.App,
    'on' | 'whenReady' | 'quit' | 'getPath' | 'requestSingleInstanceLock' | 'addRecentDocument' | 'clearRecentDocuments'
  >;
  readonly ipcMain: Pick<Electron.IpcMain, 'handle'>;
  createWindow(options: Electron.BrowserWindowConstructorOptions): Window;
  forkServer(): ServerProcess;
  setMenu(template: Electron.MenuItemConstructorOptions[]): void;
  workAreas(): Electron.Rectangle[];
  prefersDark(): boolean;
  /** Decides the permissions that the page asks for. */
  setPermissionPolicy(allows: (permission: string) => boolean): void;
  showOpenDialog(window: Window, options: Electron.OpenDialogOptions): Promise<Electron.OpenDialogReturnValue>;
  showSaveDialog(window: Window, options: Electron.SaveDialogOptions): Promise<Electron.SaveDialogReturnValue>;
  showError(title: string, content: string): void;
}
