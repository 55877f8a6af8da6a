// argv[2] HTTP requests at once, each on a connection of its own.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';

Math.random();

const server = createServer((request, response) => response.end(request.url));
await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }), 'listening');

async function ask(path) {
  const [response] = await once(get({ host: '127.0.0.1', port: server.address().port, path }), 'response');
  assert.equal(await text(response), path);
}

await Promise.all(Array.from({ length: Number(process.argv[2]) }, (_, index) => ask(`/${index}`)));
server.close();
