const http = require('node:http');
const net = require('node:net');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { event, listen, run, text } = require('./parts.cjs');

const start = (workerData) => new Worker(__filename, { workerData });

const roles = {
  async server() {
    parentPort.postMessage(await listen(http.createServer((request, response) => request.pipe(response))));
  },
  async client({ url }) {
    parentPort.postMessage(await (await fetch(url, { method: 'POST', body: 'é'.repeat(50_000) })).text());
  },
  async writer({ at }) {
    const socket = net.connect(at).setNoDelay();
    socket.write('a', () => setImmediate(() => socket.end('b').resume()));
  },
};

if (!isMainThread) roles[workerData.role](workerData);
else
  run({
    async 'a server and a client in two workers'() {
      const server = start({ role: 'server' });
      const at = await event(server, 'message');
      const client = start({ role: 'client', url: `http://${at.host}:${at.port}` });
      const echoed = await event(client, 'message');
      await client.terminate();
      const taken = await event(net.createServer().listen(at), 'error');
      await server.terminate();
      return [echoed === 'é'.repeat(50_000), taken.code, (await event(net.connect(at), 'error')).code];
    },
    async 'an immediate comes between two reads of what a worker writes'() {
      const server = net.createServer();
      start({ role: 'writer', at: await listen(server) });
      const socket = await event(server, 'connection');
      server.close();
      let [waiting, overtaken] = [0, false];
      const read = () => {
        overtaken ||= waiting++ > 0;
        setImmediate(() => waiting--);
      };
      return [await text(socket.on('data', read).on('end', read)), overtaken];
    },
  });
