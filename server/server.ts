import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { WebSocketServer } from 'ws';
import { builtFile } from '../engine/hosts/install.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import { MAX_PACKAGE_BYTES } from '../engine/replay/format.ts';
import { makeApi } from './api.ts';
import { serveAsset } from './http/assets.ts';
import { openGateway } from './http/gateway.ts';
import { Guard } from './http/guard.ts';
import { Session } from './workspace/session.ts';
import { homeFolder, StateStore } from './workspace/state.ts';

export interface ServerOptions {
  /** A folder, program or package to open. Without one, the window shows the samples. */
  readonly path?: string | undefined;
  /** By default, any free one. */
  readonly port?: number | undefined;
  /** Where settings and copies of samples are kept. By default `HEDDLE_HOME`, or the platform's usual place. */
  readonly home?: string | undefined;
}

export interface IdeServer {
  /** The window's address. It holds the token, so whoever knows it can run code as this user. */
  readonly url: string;
  /** Resolves when the port is free and no process of the server's is left. */
  close(): Promise<void>;
}

const LOOPBACK = '127.0.0.1';
const POLICY_VIOLATION = 1008;

/** Starts the IDE's back end on loopback. Rejects with a HeddleError if `path` cannot be opened or `port` is taken. */
export async function startServer({ path, port = 0, home = homeFolder() }: ServerOptions = {}): Promise<IdeServer> {
  const renderer = builtFile('renderer');
  const guard = new Guard();
  const store = new StateStore(home);
  const session = new Session();
  const api = makeApi(session, store, home);

  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_PACKAGE_BYTES + 2 ** 20 });
  const http = createServer((request, response) => void serveAsset(guard, renderer, request, response));
  http.on('upgrade', (request, stream, head) => {
    stream.on('error', () => stream.destroy());
    if (guard.admit(request, true) !== 'rpc') {
      stream.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n', () => stream.destroy());
      return;
    }
    sockets.handleUpgrade(request, stream, head, (socket) => {
      const gateway = openGateway(api, (frame) => socket.send(frame));
      socket.on('close', session.subscribe(gateway.window.session));
      socket.on('error', () => socket.terminate());
      socket.on('message', (data: Buffer, binary) => {
        if (!gateway.receive(binary ? data : data.toString())) socket.close(POLICY_VIOLATION, 'Not a call');
      });
    });
  });

  const close = async (): Promise<void> => {
    for (const socket of sockets.clients) socket.terminate();
    const closed = new Promise((resolve) => http.close(resolve));
    http.closeAllConnections();
    await Promise.all([closed, session.close()]);
  };

  try {
    await once(http.listen(port, LOOPBACK), 'listening').catch(({ code, message }: NodeJS.ErrnoException) => {
      throw new HeddleError(
        'io',
        code === 'EADDRINUSE' ? `Port ${port} is in use` : `Cannot listen on port ${port}: ${message}`,
      );
    });
    if (path !== undefined) await api.open({ path });
  } catch (error) {
    await close();
    throw error;
  }
  session.labs.main.warm();
  return { url: `http://${LOOPBACK}:${(http.address() as AddressInfo).port}/${guard.token}/`, close };
}
