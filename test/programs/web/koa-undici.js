import { once } from 'node:events';
import Koa from 'koa';
import { Agent, request } from 'undici';

const app = new Koa().use((context) => {
  context.body = context.path;
});
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const dispatcher = new Agent();
const ask = async (path) =>
  (await request(`http://localhost:${server.address().port}${path}`, { dispatcher })).body.text();
console.log((await Promise.all([ask('/a'), ask('/b')])).join(' '));
await dispatcher.close();
server.close();
