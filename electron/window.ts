import { join } from 'node:path';
import type { ShellMemory } from './memory.ts';
import type { Platform, Window } from './platform.ts';

/** Opens a locked-down window on the server's page, where it was last time. */
export function openWindow(platform: Platform, memory: ShellMemory, url: string): Window {
  const window = platform.createWindow({
    ...(memory.boundsWithin(platform.workAreas()) ?? { width: 1440, height: 900 }),
    minWidth: 900,
    minHeight: 560,
    title: 'Heddle',
    icon: join(platform.root, 'assets', 'icon.png'),
    backgroundColor: platform.prefersDark() ? '#121419' : '#f3f4f7',
    show: false,
    webPreferences: {
      preload: join(platform.root, 'dist', 'preload.cjs'),
      contextIsolation: true,
      sandbox: true,
      nodeIntegration: false,
      webviewTag: false,
      spellcheck: false,
    },
  });
  const stayHome = (event: { url: string; preventDefault(): void }): void => {
    if (!event.url.startsWith(url)) event.preventDefault();
  };
  window.webContents.on('will-frame-navigate', stayHome);
  window.webContents.on('will-redirect', stayHome);
  window.webContents.setWindowOpenHandler(() => ({ action: 'deny' }));
  window.once('ready-to-show', () => {
    if (memory.maximized) window.maximize();
    window.show();
  });
  window.on('close', () => memory.keepWindow(window.getNormalBounds(), window.isMaximized()));
  window.loadURL(url).catch((error: Error) => platform.showError('Heddle could not show its window', error.message));
  return window;
}
