import { join, resolve } from 'node:path';
import type { IpcMainInvokeEvent } from 'electron';
import { COMMAND_CHANNEL, OPEN_CHANNEL, REQUEST_CHANNEL, type ServerNews } from './channels.ts';
import { admit, chooseToOpen, savePackage } from './gateway.ts';
import { ShellMemory } from './memory.ts';
import { menuTemplate } from './menu.ts';
import type { Platform, ServerProcess, Window } from './platform.ts';
import { openWindow } from './window.ts';

/** The editor's own copy and paste commands need these. */
const PERMISSIONS = ['clipboard-read', 'clipboard-sanitized-write'];

/** The desktop app's life: one instance, one server, and one window on it. */
export class Shell {
  readonly #platform: Platform;
  readonly #memory: ShellMemory;
  #server: ServerProcess | undefined;
  #url: string | undefined;
  #window: Window | undefined;
  #pageIsListening = false;
  /** A path that the system asked for before there was a page to open it. */
  #waitingPath: string | undefined;
  #quitting = false;

  constructor(platform: Platform) {
    this.#platform = platform;
    this.#memory = new ShellMemory(join(platform.app.getPath('userData'), 'shell.json'));
  }

  start(): void {
    const { app, args, cwd, system, ipcMain } = this.#platform;
    const given = args.find((argument) => !argument.startsWith('-'));
    const path = given === undefined ? undefined : resolve(cwd, given);
    // The path goes as data, because Chromium reorders and adds to a second instance's command line.
    if (!app.requestSingleInstanceLock({ path })) {
      app.quit();
      return;
    }
    this.#waitingPath = path;
    app.on('second-instance', (_event, _argv, _cwd, data) => this.#open((data as { path?: string } | null)?.path));
    // macOS sends this for a double click, and may do so before the app is ready.
    app.on('open-file', (event, file) => {
      event.preventDefault();
      this.#open(file);
    });
    app.on('activate', () => this.#open(undefined));
    app.on('window-all-closed', () => {
      if (system !== 'darwin') app.quit();
    });
    app.on('will-quit', (event) => this.#stopServer(event));
    ipcMain.handle(REQUEST_CHANNEL, (event, message) => this.#answer(event, message));
    void app.whenReady().then(() => {
      this.#platform.setPermissionPolicy((permission) => PERMISSIONS.includes(permission));
      this.#showMenu();
      this.#startServer();
    });
  }

  #startServer(): void {
    const server = this.#platform.forkServer();
    this.#server = server;
    let cause: string | undefined;
    server.once('message', (news: ServerNews) => {
      if ('url' in news) {
        this.#url = news.url;
        this.#open(undefined);
      } else {
        cause = news.error;
        this.#giveUp(cause);
      }
    });
    server.once('exit', (code) => {
      this.#server = undefined;
      if (this.#quitting) this.#platform.app.quit();
      else if (cause === undefined) this.#giveUp(`Its server stopped with code ${code}.`);
    });
  }

  #giveUp(cause: string): void {
    this.#server = undefined;
    this.#platform.showError('Heddle has to close', cause);
    this.#platform.app.quit();
  }

  /** The server has children to end and unsaved work to store, so quitting waits for it. */
  #stopServer(event: { preventDefault(): void }): void {
    const server = this.#server;
    this.#quitting = true;
    if (server === undefined || this.#url === undefined) return;
    event.preventDefault();
    server.postMessage('close');
  }

  /** Brings the window forward, making it if need be, and has it open `path`. */
  #open(path: string | undefined): void {
    this.#waitingPath = path ?? this.#waitingPath;
    if (this.#url === undefined || this.#quitting) return;
    if (this.#window === undefined) {
      this.#pageIsListening = false;
      this.#window = openWindow(this.#platform, this.#memory, this.#url);
      this.#window.on('closed', () => {
        this.#window = undefined;
      });
      return;
    }
    if (this.#window.isMinimized()) this.#window.restore();
    this.#window.focus();
    this.#deliver();
  }

  #deliver(): void {
    if (!this.#pageIsListening || this.#waitingPath === undefined) return;
    this.#window?.webContents.send(OPEN_CHANNEL, this.#waitingPath);
    this.#waitingPath = undefined;
  }

  async #answer(event: IpcMainInvokeEvent, message: unknown): Promise<string | null> {
    const window = this.#window;
    if (window === undefined || this.#url === undefined) throw new Error('The shell has no window');
    const request = admit(event, window, this.#url, message);
    switch (request.type) {
      case 'chooseToOpen':
        return chooseToOpen(this.#platform, window, request.kind);
      case 'savePackage':
        return savePackage(this.#platform, window, request.name, request.bytes);
      case 'opened':
        this.#memory.keepRecent(request.path);
        // Only macOS and Windows keep a list of recent documents.
        if (this.#platform.system !== 'linux') this.#platform.app.addRecentDocument(request.path);
        this.#showMenu();
        return null;
      case 'listening':
        this.#pageIsListening = true;
        this.#deliver();
        return null;
    }
  }

  #showMenu(): void {
    const { system, app } = this.#platform;
    const template = menuTemplate(system, this.#memory.recents, {
      command: (id) => (this.#window ? this.#window.webContents.send(COMMAND_CHANNEL, id) : this.#open(undefined)),
      open: (path) => this.#open(path),
      clearRecents: () => {
        this.#memory.clearRecents();
        if (system !== 'linux') app.clearRecentDocuments();
        this.#showMenu();
      },
    });
    this.#platform.setMenu(template);
  }
}
