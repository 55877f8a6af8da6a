import { EventEmitter } from 'node:events';
import type * as Electron from 'electron';
import { REQUEST_CHANNEL } from './channels.ts';
import type { Contents, Platform, Window } from './platform.ts';

// A stand-in for Electron, for the shell's tests. It is not a test file, so that `tsc` holds it to Electron's types.

/** Electron's `on` is a long list of overloads, which no one function matches. */
function listenersOf<Methods>(emitter: EventEmitter): Methods {
  return { on: emitter.on.bind(emitter), once: emitter.once.bind(emitter) } as Methods;
}

export class FakeWindow {
  readonly events = new EventEmitter();
  readonly pageEvents = new EventEmitter();
  readonly sent: unknown[][] = [];
  readonly frame = { url: '' } as { url: string } & Electron.WebFrameMain;
  readonly window: Window;
  bounds: Electron.Rectangle = { x: 0, y: 0, width: 1440, height: 900 };
  state: 'hidden' | 'shown' | 'minimized' = 'hidden';
  maximized = false;
  focuses = 0;
  onWindowOpen: Parameters<Contents['setWindowOpenHandler']>[0] | undefined;

  constructor(readonly options: Electron.BrowserWindowConstructorOptions) {
    this.window = {
      ...listenersOf<Pick<Window, 'on' | 'once'>>(this.events),
      webContents: {
        ...listenersOf<Pick<Contents, 'on'>>(this.pageEvents),
        mainFrame: this.frame,
        send: (...message) => void this.sent.push(message),
        setWindowOpenHandler: (handler) => void Object.assign(this, { onWindowOpen: handler }),
      },
      loadURL: async (url) => void Object.assign(this.frame, { url }),
      show: () => void Object.assign(this, { state: 'shown' }),
      restore: () => void Object.assign(this, { state: 'shown' }),
      maximize: () => void Object.assign(this, { maximized: true }),
      focus: () => void this.focuses++,
      isMinimized: () => this.state === 'minimized',
      isMaximized: () => this.maximized,
      getNormalBounds: () => this.bounds,
    };
  }
}

export class FakeElectron {
  readonly appEvents = new EventEmitter();
  readonly serverEvents = new EventEmitter();
  readonly windows: FakeWindow[] = [];
  readonly errors: string[] = [];
  readonly toServer: unknown[] = [];
  readonly systemRecents: string[] = [];
  readonly platform: Platform;
  isFirstInstance = true;
  lockData: unknown;
  quits = 0;
  menu: Electron.MenuItemConstructorOptions[] = [];
  areas: Electron.Rectangle[] = [{ x: 0, y: 0, width: 1920, height: 1080 }];
  /** What the person picks in the next dialog; undefined cancels it. */
  choice: string | undefined;
  allows: (permission: string) => boolean = () => true;
  readonly #handlers = new Map<string, Parameters<Electron.IpcMain['handle']>[1]>();

  constructor(folder: string, system: NodeJS.Platform, args: readonly string[]) {
    this.platform = {
      system,
      args,
      cwd: folder,
      root: folder,
      app: {
        ...listenersOf<Pick<Electron.App, 'on'>>(this.appEvents),
        whenReady: async () => {},
        quit: () => void this.quits++,
        getPath: () => folder,
        requestSingleInstanceLock: (data) => Object.assign(this, { lockData: data }).isFirstInstance,
        addRecentDocument: (path) => void this.systemRecents.push(path),
        clearRecentDocuments: () => void this.systemRecents.splice(0),
      },
      ipcMain: { handle: (channel, handler) => void this.#handlers.set(channel, handler) },
      createWindow: (options) => this.windows[this.windows.push(new FakeWindow(options)) - 1].window,
      forkServer: () => ({
        ...listenersOf<Pick<Electron.UtilityProcess, 'on' | 'once'>>(this.serverEvents),
        postMessage: (message) => void this.toServer.push(message),
      }),
      setMenu: (menu) => void Object.assign(this, { menu }),
      workAreas: () => this.areas,
      prefersDark: () => true,
      setPermissionPolicy: (allows) => void Object.assign(this, { allows }),
      showOpenDialog: async () => ({ canceled: !this.choice, filePaths: this.choice ? [this.choice] : [] }),
      showSaveDialog: async () => ({ canceled: !this.choice, filePath: this.choice ?? '' }),
      showError: (_, content) => void this.errors.push(content),
    };
  }

  /** Makes a request as a frame of the page would. */
  request(message: unknown, senderFrame: unknown = this.windows.at(-1)?.frame): Promise<unknown> {
    return this.#handlers.get(REQUEST_CHANNEL)?.({ senderFrame } as Electron.IpcMainInvokeEvent, message);
  }
}
