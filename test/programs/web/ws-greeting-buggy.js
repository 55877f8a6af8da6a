import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket, { WebSocketServer } from 'ws';

const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
server.on('connection', async (socket) => {
  await readFile(new URL('package.json', import.meta.url));
  socket.on('message', (message) => socket.send(`echo ${message}`));
});
await once(server, 'listening');

const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
await once(client, 'open');
await sleep(50);
client.send('hello');
await once(client, 'message', { signal: AbortSignal.timeout(1000) });
client.close();
server.close();
