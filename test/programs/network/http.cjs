const { AsyncLocalStorage } = require('node:async_hooks');
const channels = require('node:diagnostics_channel');
const http = require('node:http');
const net = require('node:net');
const { gzipSync } = require('node:zlib');
const { event, listen, run, text } = require('./parts.cjs');

async function serving(server, use) {
  const at = await listen(server);
  const result = await use(at, `http://${at.host}:${at.port}`);
  server.close();
  server.closeAllConnections();
  return result;
}

const echo = () => http.createServer((request, response) => request.pipe(response));
const body = async (request) => text(await event(request, 'response'));
const statusLine = async (socket) => (await text(socket)).split('\r\n')[0];

run({
  'keep-alive': () =>
    serving(echo(), async (at) => {
      const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
      const requests = ['a', 'b'].map((word) => http.request({ ...at, agent, method: 'POST' }).end(word));
      const bodies = await Promise.all(requests.map(body));
      agent.destroy();
      return [bodies, requests[0].socket === requests[1].socket];
    }),
  'keep-alive timeout': () =>
    serving(Object.assign(echo(), { keepAliveTimeout: 1, keepAliveTimeoutBuffer: 1 }), (at) => {
      const socket = net.connect(at);
      socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
      return statusLine(socket);
    }),
  'headers timeout': () =>
    serving(http.createServer({ headersTimeout: 150, connectionsCheckingInterval: 50 }), (at) => {
      const socket = net.connect(at);
      socket.write('GET / HTTP/1.1\r\n');
      return statusLine(socket);
    }),
  'request timeout': () =>
    serving(http.createServer({ requestTimeout: 150, connectionsCheckingInterval: 50 }), (at) => {
      const socket = net.connect(at);
      socket.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n1');
      return statusLine(socket);
    }),
  'bad request': () => serving(echo(), (at) => statusLine(net.connect(at).end('nonsense\r\n\r\n'))),
  'hang up': () =>
    serving(
      http.createServer((request) => request.socket.destroy()),
      async (at) => (await event(http.get(at), 'error')).message,
    ),
  fetch() {
    const server = http.createServer(async (request, response) => {
      if (request.url === '/old') response.writeHead(307, { location: '/new', connection: 'close' }).end();
      else response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(await text(request)));
    });
    return serving(server, async (_, url) => {
      const response = await fetch(`${url}/old`, { method: 'POST', body: 'sent' });
      return [response.redirected, response instanceof Response, await response.text()];
    });
  },
  'an aborted fetch'() {
    const controller = new AbortController();
    const server = http.createServer(() => controller.abort());
    return serving(server, (_, url) => fetch(url, { signal: controller.signal }).catch((error) => error.name));
  },
  'async context'() {
    const storage = new AsyncLocalStorage();
    const seen = {};
    const note = (name) => () => {
      seen[name] = storage.getStore() ?? null;
    };
    const server = echo().on('connection', note('connection')).on('request', note('request'));
    server.on('upgrade', (_, socket) => {
      socket.on('data', note('upgraded data')).on('data', (data) => socket.end(data));
      socket.write('HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\n');
    });
    const talk = async (at) => {
      const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
      for (const name of ['first', 'second'])
        await storage.run(name, () => body(http.get({ ...at, agent }, note(name))));
      agent.destroy();
      const request = http.get({ ...at, headers: { connection: 'upgrade', upgrade: 'echo' } });
      await event(request, 'upgrade');
      request.socket.write('upgraded');
      return [await text(request.socket), Object.entries(seen).sort()];
    };
    return storage.run('server', () => serving(server, (at) => storage.run('client', talk, at)));
  },
  channels() {
    const names = [
      'net.server.socket',
      'http.client.request.start',
      'http.server.request.start',
      'undici:request:create',
    ];
    const counts = names.map(() => 0);
    for (const [at, name] of names.entries()) channels.subscribe(name, () => counts[at]++);
    return serving(echo(), async (at, url) => {
      await body(http.get(at));
      await (await fetch(url)).text();
      return counts;
    });
  },
});
