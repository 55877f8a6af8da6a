import { basename } from 'node:path';
import type { IpcMainInvokeEvent } from 'electron';
import * as z from 'zod/mini';
import { writeAtomically } from '../engine/storage/atomic-write.ts';
import type { PageRequest } from './channels.ts';
import type { Platform, Window } from './platform.ts';

const requestSchema: z.ZodMiniType<PageRequest> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('chooseToOpen'), kind: z.enum(['folder', 'file']) }),
  z.object({ type: z.literal('savePackage'), name: z.string(), bytes: z.instanceof(Uint8Array) }),
  z.object({ type: z.literal('opened'), path: z.string() }),
  z.object({ type: z.literal('listening') }),
]);

const PACKAGES = { name: 'Replay packages', extensions: ['heddle'] };
const OPENABLE = {
  name: 'Programs and replay packages',
  extensions: ['js', 'mjs', 'cjs', 'ts', 'mts', 'cts', 'heddle'],
};

/** The request, if it is well formed and comes from the top frame of the shell's own window, showing its own server. */
export function admit(event: IpcMainInvokeEvent, window: Window, url: string, message: unknown): PageRequest {
  const frame = event.senderFrame;
  const trusted = frame !== null && frame === window.webContents.mainFrame && frame.url.startsWith(url);
  if (!trusted) throw new Error('This page may not use the shell');
  return requestSchema.parse(message);
}

export async function chooseToOpen(
  platform: Platform,
  window: Window,
  kind: 'folder' | 'file',
): Promise<string | null> {
  const { canceled, filePaths } = await platform.showOpenDialog(
    window,
    kind === 'folder' ? { properties: ['openDirectory'] } : { properties: ['openFile'], filters: [OPENABLE] },
  );
  return canceled ? null : filePaths[0];
}

/** The page never names the path: it is written only where the person chose. */
export async function savePackage(
  platform: Platform,
  window: Window,
  name: string,
  bytes: Uint8Array,
): Promise<string | null> {
  const { canceled, filePath } = await platform.showSaveDialog(window, {
    defaultPath: basename(name),
    filters: [PACKAGES],
    properties: ['createDirectory', 'showOverwriteConfirmation'],
  });
  if (canceled) return null;
  writeAtomically(filePath, bytes);
  return filePath;
}
