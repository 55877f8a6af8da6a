// A dashboard polls a status server over one kept-alive connection. The server drops connections that go quiet.
// Fixed: a request that fails on a reused connection is sent again. It is a GET, so that is safe.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const server = createServer(({ socket }, response) => {
  response.end('up');
  socket.setTimeout(120);
});
server.keepAliveTimeout = 0;
server.listen(0, '127.0.0.1');
await once(server, 'listening');

const agent = new Agent({ keepAlive: true });

async function poll() {
  const request = get({ host: '127.0.0.1', port: server.address().port, path: '/status', agent });
  try {
    const [response] = await once(request, 'response');
    return await text(response);
  } catch (error) {
    if (request.reusedSocket && error.code === 'ECONNRESET') return poll();
    throw error;
  }
}

const first = await poll();
await sleep(60);
const second = await poll();
agent.destroy();
server.close();
assert.deepEqual([first, second], ['up', 'up']);
console.log('The server is up');
