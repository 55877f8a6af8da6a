// Runs in the sandboxed page, and gives it the bridge that renderer/bridge.ts describes and nothing else.
import { contextBridge, ipcRenderer } from 'electron';
import type { ShellBridge } from '../server/contract/shell.ts';
import { COMMAND_CHANNEL, OPEN_CHANNEL, type PageRequest, REQUEST_CHANNEL } from './channels.ts';

const request = (message: PageRequest): Promise<string | null> => ipcRenderer.invoke(REQUEST_CHANNEL, message);

const bridge: ShellBridge = {
  chooseToOpen: (kind) => request({ type: 'chooseToOpen', kind }),
  savePackage: (name, bytes) => request({ type: 'savePackage', name, bytes }),
  opened: (path) => void request({ type: 'opened', path }),
  // The event is kept from the page, since it leads to all of ipcRenderer.
  onCommand: (listener) => void ipcRenderer.on(COMMAND_CHANNEL, (_, id: string) => listener(id)),
  onOpen(listener) {
    ipcRenderer.on(OPEN_CHANNEL, (_, path: string) => listener(path));
    void request({ type: 'listening' });
  },
};

contextBridge.exposeInMainWorld('heddleShell', bridge);
