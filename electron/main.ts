// The entry of the desktop app: binds the shell to the real Electron.
import { join } from 'node:path';
import { app, BrowserWindow, dialog, ipcMain, Menu, nativeTheme, screen, session, utilityProcess } from 'electron';
import { Shell } from './shell.ts';

const root = app.getAppPath();

new Shell({
  system: process.platform,
  args: process.argv.slice(process.defaultApp ? 2 : 1),
  cwd: process.cwd(),
  root,
  app,
  ipcMain,
  createWindow: (options) => new BrowserWindow(options),
  forkServer: () => utilityProcess.fork(join(root, 'dist', 'desktop-server.js'), [], { serviceName: 'Heddle server' }),
  setMenu: (template) => Menu.setApplicationMenu(Menu.buildFromTemplate(template)),
  workAreas: () => screen.getAllDisplays().map((display) => display.workArea),
  prefersDark: () => nativeTheme.shouldUseDarkColors,
  setPermissionPolicy(allows) {
    session.defaultSession.setPermissionRequestHandler((_, permission, answer) => answer(allows(permission)));
    session.defaultSession.setPermissionCheckHandler((_, permission) => allows(permission));
  },
  showOpenDialog: (window, options) => dialog.showOpenDialog(window as BrowserWindow, options),
  showSaveDialog: (window, options) => dialog.showSaveDialog(window as BrowserWindow, options),
  showError: (title, content) => dialog.showErrorBox(title, content),
}).start();
