// The window's side of the contract, for testing the server with no browser.
import { once } from 'node:events';
import { join } from 'node:path';
import { createBirpc } from 'birpc';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { startIde } from '../../scripts/browser.mjs';
import type { Api, SessionState } from '../../server/contract/index.ts';
import { decodeMessage, encodeMessage } from '../../server/contract/wire.ts';
import { folderWith } from '../heddle.ts';

export const DEFAULT_MODE = { mode: 'default', builder: 'count', quantum: null, avoid: null } as const;

export async function connect(url: string) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}rpc`, { origin: new URL(url).origin });
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  const states: SessionState[] = [];
  const api = createBirpc<Api>(
    { session: (state: SessionState) => states.push(state) },
    {
      post: (frame) => socket.send(frame),
      on: (listener) => socket.on('message', (data: Buffer, binary) => listener(binary ? data : data.toString())),
      serialize: encodeMessage,
      deserialize: decodeMessage,
      timeout: -1,
    },
  );
  return { api, socket, states };
}

export async function serveFiles(files: Record<string, string>) {
  const folder = folderWith(files);
  const ide = await startIde({ path: folder });
  onTestFinished(ide.close);
  const client = await connect(ide.url);
  const run = (name: string) => client.api.run({ file: join(folder, name), args: [], ...DEFAULT_MODE });
  return { ...client, ...ide, folder, run };
}

export const at = (step: number, thread = 'main') => ({ step, thread, line: null });
